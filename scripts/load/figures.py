"""Draws the sample texture, and the figures of docs/quality.md from Mipforge's own previews."""

from PIL import Image

from . import subjects
from .sheets import ROOT, cross, enlarged, preview, strip

WHITE = (255, 255, 255)


def filters() -> None:
    rings, names = subjects.rings(), ("point", "box", "mitchell", "lanczos")
    strip("filters.png", {f"filter={name}": preview(rings, 3, f"--filter {name}") for name in names})


def cut_outs() -> None:
    grass = subjects.grass()
    panels = {
        "level 0": preview(grass, 0, ""),
        "level 3": preview(grass, 3, ""),
        "alpha_cutoff=0.5": preview(grass, 3, "--alpha-cutoff 0.5"),
        "the same with alpha=data": preview(grass, 3, "--alpha-cutoff 0.5 --alpha data"),
    }
    strip("cut-outs.png", panels, alpha_test=True)


def normals(source: Image.Image) -> None:
    panels = {
        "level 0": preview(source, 0, "--normal-map"),
        "level 3, normal_map=true": preview(source, 3, "--normal-map"),
        "level 3, taken for a colour": preview(source, 3, ""),
    }
    strip("normals.png", panels)


def several_files() -> None:
    colours = ("steelblue", "seagreen", "chocolate")
    levels = [subjects.sign(str(level), 128 >> level, colour) for level, colour in enumerate(colours)]
    masks = [
        subjects.sign(letter, 192, "black").rotate(0, translate=(56 * i - 56, 0)) for i, letter in enumerate("RGB")
    ]
    panels = {
        "combine=levels: the chain from three files": preview(levels, None, "--combine levels"),
        "the first of three grey files": masks[0],
        "combine=channels": preview(masks, 0, "--combine channels"),
    }
    strip("combine.png", panels)


def environments() -> None:
    sky, flags = subjects.panorama(), "--shape cube --width 64"
    panels = {"a panorama": sky.resize((384, 192)), "shape=cube": cross(sky, 0, flags)}
    strip("panorama.png", panels, ground=WHITE)
    flags += " --prefilter ggx --mip-levels 5"
    panels = {f"level {level} of 5: roughness {level / 4:g}": cross(sky, level, flags) for level in (1, 2, 4)}
    strip("ggx.png", panels, ground=WHITE)


def materials() -> None:
    heights = subjects.studs()
    bumps, glossy = preview(heights, 0, "--height-to-normal 4"), Image.new("RGB", heights.size, (51, 51, 51))
    panels = {
        "heights": heights,
        "height_to_normal=4": bumps,
        "roughness 0.2 at level 4": preview(glossy, 4, "--color-space linear", "--channel r"),
        "roughness=r, with the normals": preview(
            [glossy, bumps], 4, "--color-space linear --roughness r", "--channel r"
        ),
    }
    strip("materials.png", panels)


def bleed() -> None:
    leaf, sampler = subjects.leaf(), Image.Resampling.BILINEAR
    panels = {
        "colour without its alpha": preview(leaf, 0, "", "--channel rgb"),
        "sampled and blended": enlarged(preview(leaf, 0, ""), sampler),
        "bleed=true": preview(leaf, 0, "--bleed", "--channel rgb"),
        "sampled and blended again": enlarged(preview(leaf, 0, "--bleed"), sampler),
    }
    strip("bleed.png", panels, ground=WHITE)


def extremes() -> None:
    wires = subjects.wires()
    panels = {
        f"level 3, filter={name}": preview(wires, 3, f"--color-space linear --filter {name}")
        for name in ("box", "min", "max")
    }
    strip("extremes.png", {"level 0": wires} | panels)


def plain_edits() -> None:
    sign, dusk = subjects.sign("R", 192), subjects.dusk()
    panels = {
        "the source, 192x192": sign,
        "flip=x": preview(sign, 0, "--flip x"),
        "width=256&height=192": preview(sign, 0, "--width 256 --height 192"),
        "output_swizzle=bgra": preview(sign, 0, "--output-swizzle bgra"),
    }
    strip("plain-edits.png", panels)
    panels = {
        "the source": dusk,
        "format=rgb565": preview(dusk, 0, "--format rgb565"),
        "dither=ordered": preview(dusk, 0, "--format rgb565 --dither ordered"),
    }
    strip("dither.png", panels)


def main() -> None:
    colour, wall_normals = subjects.wall()
    colour.save(ROOT / "samples/wall.png", optimize=True)
    normals(wall_normals)
    for draw in (filters, cut_outs, several_files, environments, materials, bleed, extremes, plain_edits):
        draw()


if __name__ == "__main__":
    main()
