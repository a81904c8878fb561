"""What the soak sends, and the answers that count as right."""

import hashlib
import random
from dataclasses import dataclass, field
from pathlib import Path

from .pictures import black_png, dds_claiming, encoded, photo, radiance
from .processes import BINARY, MIB, output_of

SHARES = {"small": 40, "medium": 25, "large": 20, "bad": 15}


@dataclass
class Case:
    name: str
    kind: str
    file: bytes
    options: dict[str, str] = field(default_factory=dict)
    refusals: tuple[str, ...] = ()
    # For a bad file that may be converted after all: the same picture without the harm.
    harmless: bytes | None = None
    # By back end, since a GPU server may hand work to the CPU.
    digests: dict[str, str] = field(default_factory=dict)

    def learn_answer(self, backend: str, folder: Path) -> None:
        """Asks `mipforge convert`, which shares no state with the server under test."""
        source = self.harmless if self.refusals else self.file
        if source is None or backend in self.digests:
            return
        (folder / "source").write_bytes(source)
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in self.options.items()]
        output = folder / f"answer.{self.options.get('container', 'dds')}"
        output_of(BINARY, "convert", folder / "source", "-o", output, "--force", "--backend", backend, *flags)
        self.digests[backend] = hashlib.sha256(output.read_bytes()).hexdigest()


def make_cases(large_side: int) -> list[Case]:
    """The first is the small texture whose waits are timed."""
    small, medium, large = photo(128, 128), photo(512, 512), photo(large_side, large_side)
    medium.putalpha(medium.getchannel("G"))
    png, plain = encoded(medium), black_png(64)
    unreadable, huge = ("unreadable_input",), ("too_large",)
    return [
        Case("small PNG", "small", encoded(small)),
        Case("small JPEG to BC1", "small", encoded(small, "JPEG"), {"format": "bc1"}),
        Case("small odd TGA", "small", encoded(photo(101, 67), "TGA"), {"filter": "kaiser"}),
        Case("small HDR", "small", radiance(64)),
        Case("small DDS to PNG", "small", encoded(small, "DDS"), {"container": "png", "level": "1"}),
        Case(
            "small key, dithered", "small", encoded(small), {"color_key": "808080", "bleed": "1", "dither": "ordered"}
        ),
        Case("panorama with GGX", "medium", encoded(photo(256, 128)), {"shape": "cube", "prefilter": "ggx"}),
        Case("heights to BC5", "medium", png, {"height_to_normal": "4", "format": "bc5", "flip": "y"}),
        Case("roughness", "medium", png, {"normal_map": "true", "roughness": "a", "width": "300"}),
        Case("PNG to KTX2", "medium", png, {"container": "ktx2", "supercompression": "zstd", "format": "bc1"}),
        Case("PNG with a cutoff", "medium", png, {"alpha_cutoff": "0.5"}),
        Case("PNG to BC7", "medium", encoded(photo(256, 256)), {"format": "bc7_srgb", "quality": "fast"}),
        Case("DDS to BC5", "medium", encoded(medium, "DDS"), {"format": "bc5", "normal_map": "true"}),
        Case("TIFF to half floats", "medium", encoded(medium, "TIFF"), {"format": "rgba16f"}),
        Case("large PNG", "large", encoded(large)),
        Case("large JPEG to BC3", "large", encoded(large, "JPEG"), {"format": "bc3", "quality": "fast"}),
        Case("large odd JPEG", "large", encoded(photo(large_side - 1, 1001), "JPEG"), {"filter": "lanczos"}),
        Case("large PNG to EXR", "large", encoded(large), {"container": "exr", "level": "1", "filter": "max"}),
        Case("cut PNG", "bad", png[: len(png) // 2], refusals=unreadable),
        Case("PNG with a hole", "bad", png[:9000] + bytes(4000) + png[13000:], refusals=unreadable),
        Case("random bytes", "bad", b"junk" + random.Random(0).randbytes(50_000), refusals=("unknown_file_type",)),
        Case("PNG over the texel limit", "bad", black_png(60_000, inflates_to=MIB), refusals=huge + unreadable),
        Case("PNG over the budget", "bad", black_png(16384), refusals=huge),
        Case("DDS that claims 1 GiB", "bad", dds_claiming(16384), refusals=huge + unreadable),
        Case("PNG with endless data", "bad", black_png(64, 1024 * MIB), refusals=huge + unreadable, harmless=plain),
        Case("PNG with a huge profile", "bad", black_png(64, None, 1024 * MIB), {}, huge + unreadable, plain),
    ]


def pick(cases: list[Case], chance: random.Random, kind: str | None = None) -> Case:
    kind = kind or chance.choices(list(SHARES), list(SHARES.values()))[0]
    return chance.choice([case for case in cases if case.kind == kind])
