"""The generated pictures that the figures start from."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

Field = NDArray[np.float64]


def smooth_noise(side: int, cells: int, seed: int) -> Field:
    """Tiles, and lies roughly in 0..1."""
    coarse = np.tile(np.random.default_rng(seed).random((cells, cells), np.float32), (3, 3))
    large = np.asarray(Image.fromarray(coarse).resize((3 * side, 3 * side), Image.Resampling.BICUBIC), np.float64)
    return large[side : 2 * side, side : 2 * side]


def to_image(channels: list[Field]) -> Image.Image:
    return Image.fromarray((np.stack(channels, -1).clip(0, 1) * 255).round().astype(np.uint8))


def wall(side: int = 256) -> tuple[Image.Image, Image.Image]:
    """A tiling brick wall and its normal map."""
    y, x = np.mgrid[:side, :side]
    row = y // 32
    along = (x + 32 * (row % 2)) % side
    inset = np.minimum(np.minimum(along % 64, 63 - along % 64), np.minimum(y % 32, 31 - y % 32))
    grain = 0.6 * smooth_noise(side, 32, 1) + 0.4 * smooth_noise(side, 128, 2)
    brick = ((inset + 2 * grain - 2.2) / 1.5).clip(0, 1)
    shade = (0.75 + 0.45 * np.random.default_rng(3).random((8, 4))[row, along // 64]) * (0.8 + 0.4 * grain)
    colour = [brick * shade * clay + (1 - brick) * (0.66 + 0.2 * grain) for clay in (0.62, 0.29, 0.21)]
    height = 3 * brick + 2.5 * grain
    slopes = [(np.roll(height, 1, axis) - np.roll(height, -1, axis)) / 2 for axis in (1, 0)]
    length = np.sqrt(slopes[0] ** 2 + slopes[1] ** 2 + 1)
    return to_image(colour), to_image([part / length / 2 + 0.5 for part in (*slopes, np.ones_like(height))])


def rings(side: int = 512) -> Image.Image:
    """Rings that grow finer outwards, until a texel cannot hold them."""
    y, x = np.mgrid[:side, :side] - side / 2
    return to_image([0.5 + 0.5 * np.cos((x * x + y * y) * np.pi / side / 2)] * 3)


def grass(side: int = 512) -> Image.Image:
    """Thin blades on a hidden magenta, which shows at once if it leaks."""
    rng, image = np.random.default_rng(4), Image.new("RGBA", (side, side), (255, 0, 255, 0))
    for _ in range(60):
        root, lean, top = rng.uniform(30, side - 30), rng.uniform(-70, 70), rng.uniform(20, side / 2)
        points = [(root + lean * t * t, side - (side - top) * t) for t in np.linspace(0, 1, 12)]
        ImageDraw.Draw(image).line(points, (int(rng.integers(50, 110)), int(rng.integers(130, 200)), 40, 255), 2)
    return image


def sign(text: str, side: int, colour: str = "steelblue") -> Image.Image:
    """White letters, which show at once which way up a picture is."""
    image = Image.new("RGB", (side, side), colour)
    ImageDraw.Draw(image).text((side / 2, side / 2), text, "white", ImageFont.load_default(side * 0.6), "mm")
    return image


def studs(side: int = 128) -> Image.Image:
    """Heights: rows of small domes inside a disc, on flat ground."""
    y, x = np.mgrid[:side, :side]
    dome = 1 - ((x % 16 - 7.5) ** 2 + (y % 16 - 7.5) ** 2) / 49
    inside = np.hypot(x // 16 * 16 + 8 - side / 2, y // 16 * 16 + 8 - side / 2) < side * 0.38
    return to_image([dome.clip(0, 1) * inside] * 3)


def leaf(side: int = 32) -> Image.Image:
    """Two colours on a hidden black, as paint programs leave it."""
    image = Image.new("RGBA", (side, side))
    ImageDraw.Draw(image).ellipse((3, 3, side * 0.6, side * 0.6), "gold")
    ImageDraw.Draw(image).ellipse((side * 0.45, side * 0.45, side - 4, side - 4), "lightgreen")
    return image


def wires(side: int = 128) -> Image.Image:
    """Depths: one near and one far line, each a texel wide."""
    image = Image.new("RGB", (side, side), "grey")
    ImageDraw.Draw(image).line((10, 20, side - 10, 50), "white")
    ImageDraw.Draw(image).line((10, side - 20, side - 10, 75), "black")
    return image


def dusk(side: int = 96) -> Image.Image:
    """A gradient slow enough for five bits to show bands."""
    down = np.mgrid[:side, :side][0] / side
    return to_image([0.1 + 0.16 * down, 0.2 + 0.16 * down, 0.42 + 0.16 * down])


def panorama(width: int = 1024) -> Image.Image:
    """A sky, a sun and a chequered floor, with the name of each direction on the horizon."""
    y, x = np.mgrid[: width // 2, :width] + 0.5
    turn, rise = (x / width - 0.5) * 2 * np.pi, (0.5 - 2 * y / width) * np.pi
    reach = 1.5 / np.tan(np.abs(rise))
    tile = (np.floor(reach * np.sin(turn)) + np.floor(reach * np.cos(turn))) % 2
    floor = np.where(reach < 6, 0.25 + 0.3 * tile, 0.4)
    sun = np.hypot(turn - 0.4, rise - 0.5) < 0.09
    parts = zip((0.35, 0.55, 0.85), (1.0, 0.85, 0.6), (1.0, 0.95, 0.6), strict=True)
    image = to_image([np.where(sun, glow, np.where(rise > 0, sky, floor * soil)) for sky, soil, glow in parts])
    for quarter, name in enumerate(("-Z", "-X", "+Z", "+X", "-Z")):
        place = (quarter * width / 4, width / 4 - 6)
        ImageDraw.Draw(image).text(place, name, "white", ImageFont.load_default(width / 16), "ms")
    return image
