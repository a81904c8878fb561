"""Draws the sample texture, and the figures of docs/quality.md from Mipforge's own previews."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

ROOT = Path(__file__).resolve().parents[2]
PANEL = 192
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


def preview(source: Image.Image, level: int, flags: str) -> Image.Image:
    with tempfile.TemporaryDirectory() as folder:
        source.save(f"{folder}/in.png")
        for command in (f"convert in.png -o out.dds -q {flags}", f"preview out.dds -o out.png --level {level}"):
            subprocess.run([os.path.abspath(os.environ["MIPFORGE_BIN"]), *command.split()], cwd=folder, check=True)
        return Image.open(f"{folder}/out.png").convert("RGBA")


def figure(name: str, source: Image.Image, panels: list[tuple[str, int, str]], alpha_test: bool = False) -> None:
    sheet = Image.new("RGB", (len(panels) * (PANEL + 8) - 8, PANEL + 24), "white")
    for index, (label, level, flags) in enumerate(panels):
        shown = preview(source, level, flags).resize((PANEL, PANEL), Image.Resampling.NEAREST)
        mask = shown.getchannel("A").point(lambda alpha: 255 * (alpha > 127) if alpha_test else alpha)
        left = index * (PANEL + 8)
        sheet.paste((28, 32, 40), (left, 0, left + PANEL, PANEL))
        sheet.paste(shown, (left, 0), mask)
        ImageDraw.Draw(sheet).text((left + 2, PANEL + 5), label, "black", ImageFont.load_default(13))
    sheet.save(ROOT / "docs/images" / name, optimize=True)


def main() -> None:
    colour, normals = wall()
    colour.save(ROOT / "samples/wall.png", optimize=True)
    filters = ("point", "box", "mitchell", "lanczos")
    figure("filters.png", rings(), [(f"filter={name}", 3, f"--filter {name}") for name in filters])
    cut_outs = [("level 0", 0, ""), ("level 3", 3, ""), ("alpha_cutoff=0.5", 3, "--alpha-cutoff 0.5")]
    cut_outs.append(("the same with alpha=data", 3, "--alpha-cutoff 0.5 --alpha data"))
    figure("cut-outs.png", grass(), cut_outs, alpha_test=True)
    as_normals = [("level 0", 0, "--normal-map"), ("level 3, normal_map=true", 3, "--normal-map")]
    figure("normals.png", normals, [*as_normals, ("level 3, taken for a colour", 3, "")])


if __name__ == "__main__":
    main()
