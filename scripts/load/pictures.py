"""Generated source files, good and bad."""

import io
import struct
import zlib

import numpy as np
from PIL import Image


def photo(width: int, height: int, seed: int = 0) -> Image.Image:
    """Detail at every scale and a little grain, so that it compresses and decodes as a photograph does."""
    random, pixels = np.random.default_rng(seed), np.full((height, width, 3), 128, np.int16)
    for scale, strength in [(256, 70), (32, 30), (4, 12), (1, 3)]:
        cells = random.integers(0, 2 * strength + 1, (height // scale + 1, width // scale + 1, 3), np.uint8)
        pixels += np.asarray(Image.fromarray(cells).resize((width, height), Image.Resampling.BILINEAR))
        pixels -= strength
    return Image.fromarray(pixels.clip(0, 255).astype(np.uint8)).convert("RGBA")


def encoded(image: Image.Image, kind: str = "PNG") -> bytes:
    out = io.BytesIO()
    (image.convert("RGB") if kind == "JPEG" else image).save(out, kind)
    return out.getvalue()


def radiance(side: int) -> bytes:
    texels = np.array(photo(side, side))
    texels[..., 0] |= 128
    texels[..., 3] = 130
    return f"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y {side} +X {side}\n".encode() + texels.tobytes()


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def _deflated_zeros(count: int) -> bytes:
    """Repeats one compressed block, as compressing gigabytes would take many seconds."""
    deflater, (blocks, rest) = zlib.compressobj(wbits=-15), divmod(count, 1 << 20)
    block = deflater.compress(bytes(1 << 20)) + deflater.flush(zlib.Z_FULL_FLUSH)
    adler32 = struct.pack(">HH", count % 65521, 1)
    return b"\x78\x9c" + block * blocks + deflater.compress(bytes(rest)) + deflater.flush() + adler32


def black_png(side: int, inflates_to: int | None = None, profile_bytes: int = 0) -> bytes:
    """One bit a texel, so that a small file decodes to a huge picture. Its data and colour profile can be bombs too."""
    header = _chunk(b"IHDR", struct.pack(">IIBBBBB", side, side, 1, 0, 0, 0, 0))
    profile = _chunk(b"iCCP", b"bomb\0\0" + _deflated_zeros(profile_bytes)) if profile_bytes else b""
    data = _chunk(b"IDAT", _deflated_zeros(inflates_to or side * (side // 8 + 1)))
    return b"\x89PNG\r\n\x1a\n" + header + profile + data + _chunk(b"IEND", b"")


def dds_claiming(side: int) -> bytes:
    dds = encoded(photo(16, 16), "DDS")
    return dds[:12] + struct.pack("<II", side, side) + dds[20:]
