"""One picture for real tools to save, and ways to see what Mipforge and other decoders make of their files."""

import subprocess

import numpy as np
import OpenImageIO as oiio
from PIL import Image

WIDTH, HEIGHT = 70, 54


def picture(channels=4):
    """Smooth enough for lossy codecs, but different in every place and channel. No side is a whole number of tiles."""
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    rgba = np.dstack([20 + 3 * x, 240 - 4 * y, 128 + 100 * np.sin(x / 9 + y / 7), 40 + 2 * x + y])
    grain = np.random.default_rng(0).integers(0, 4, rgba.shape)
    return (rgba + grain).astype(np.uint8)[..., :channels]


def tool(*words):
    done = subprocess.run(list(map(str, words)), capture_output=True, timeout=60)
    assert done.returncode == 0, done.stderr
    return done.stdout


def floats_of(dds, width=WIDTH, height=HEIGHT):
    return np.frombuffer(dds[-16 * width * height :], np.float32).reshape(height, width, 4)


def read(server, path, **options):
    """The stored numbers, with integers from 0 to 1."""
    return floats_of(server.mips(path.read_bytes(), format="rgba32f", color_space="linear", mip_levels=1, **options))


def as_rgba(texels):
    texels = np.atleast_3d(texels)
    colour = texels[..., :1].repeat(3, 2) if texels.shape[2] < 3 else texels[..., :3]
    return np.dstack([colour, texels[..., -1] if texels.shape[2] % 2 == 0 else np.ones(texels.shape[:2])])


def by_pillow(path):
    with Image.open(path) as image:
        return np.asarray(image.convert("RGBA")) / 255


def by_openimageio(path):
    config = oiio.ImageSpec()
    config["oiio:UnassociatedAlpha"] = 1
    file = oiio.ImageInput.open(str(path), config)
    assert file, oiio.geterror()
    return as_rgba(file.read_image("float"))


def save_with_openimageio(path, texels, kind, tiles=0, names=None, **attributes):
    spec = oiio.ImageSpec(WIDTH, HEIGHT, texels.shape[2], kind)
    spec.tile_width = spec.tile_height = tiles
    spec.channelnames = names or spec.channelnames
    for name, value in ({"oiio:UnassociatedAlpha": 1} | attributes).items():
        spec[name] = value
    file = oiio.ImageOutput.create(str(path))
    assert file.open(str(path), spec) and file.write_image(np.ascontiguousarray(texels, np.float32)), file.geterror()
    file.close()
    return path


def assert_near(got, wanted, mean=0.0, most=0.51):
    """In 8-bit steps."""
    steps = np.abs(got - wanted) * 255
    assert steps.max() <= most and steps.mean() <= (mean or most), f"mean {steps.mean():.2f}, most {steps.max():.2f}"


def assert_refused_by_name(server, path, name):
    reply = server.post(path.read_bytes())
    assert reply.status_code == 422, reply.status_code
    assert name in reply.json()["detail"] and "save it" in reply.json()["detail"], reply.text


def warnings_of(reply):
    assert reply.status_code == 200, reply.text
    return reply.headers.get("mipforge-warnings", "").replace(",", " ").split()
