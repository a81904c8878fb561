"""Has Mipforge draw panels, and lays them out in labelled strips."""

import os
import subprocess
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

ROOT = Path(__file__).resolve().parents[2]
PANEL = 192
GAP = 8


def preview(sources: Image.Image | list[Image.Image], level: int | None, flags: str, view: str = "") -> Image.Image:
    """One level of the converted files, or the whole chain. `view` holds more flags for the preview."""
    files = {f"{i}.png": image for i, image in enumerate(sources if isinstance(sources, list) else [sources])}
    view += "" if level is None else f" --level {level}"
    with tempfile.TemporaryDirectory() as folder:
        for name, image in files.items():
            image.save(f"{folder}/{name}")
        for command in (f"convert {' '.join(files)} -o out.dds -q {flags}", f"preview out.dds -o out.png {view}"):
            subprocess.run([os.path.abspath(os.environ["MIPFORGE_BIN"]), *command.split()], cwd=folder, check=True)
        return Image.open(f"{folder}/out.png").convert("RGBA")


def enlarged(image: Image.Image, resampling: Image.Resampling = Image.Resampling.NEAREST) -> Image.Image:
    """To a panel's height. Each channel is enlarged alone, as by a sampler."""
    size = (image.width * PANEL // image.height, PANEL)
    return Image.merge("RGBA", [channel.resize(size, resampling) for channel in image.convert("RGBA").split()])


def cross(source: Image.Image, level: int, flags: str) -> Image.Image:
    """A level of a cube, unfolded."""
    side = PANEL // 3
    unfolded = Image.new("RGBA", (4 * side, 3 * side))
    for face, (column, row) in enumerate([(2, 1), (0, 1), (1, 0), (1, 2), (1, 1), (3, 1)]):
        shown = preview(source, level, flags, f"--layer {face}").resize((side, side), Image.Resampling.NEAREST)
        unfolded.paste(shown, (column * side, row * side))
    return unfolded


def strip(
    name: str, panels: dict[str, Image.Image], alpha_test: bool = False, ground: tuple[int, int, int] = (28, 32, 40)
) -> None:
    shown = {label: enlarged(image) for label, image in panels.items()}
    sheet = Image.new("RGB", (sum(image.width + GAP for image in shown.values()) - GAP, PANEL + 24), "white")
    left = 0
    for label, image in shown.items():
        mask = image.getchannel("A").point(lambda alpha: 255 * (alpha > 127) if alpha_test else alpha)
        sheet.paste(ground, (left, 0, left + image.width, PANEL))
        sheet.paste(image, (left, 0), mask)
        ImageDraw.Draw(sheet).text((left + 2, PANEL + 5), label, "black", ImageFont.load_default(13))
        left += image.width + GAP
    sheet.save(ROOT / "docs/images" / name, optimize=True)
