"""Windows and ARM give the bytes of x86 Linux."""

import numpy as np
import OpenImageIO as oiio
import pytest
from harness import image_file, run, serve, wait_for
from pictures import picture, save_with_openimageio
from PIL import Image

FILTERS = "point triangle gaussian mitchell cubic kaiser lanczos min max".split()
BLOCKS = "bc1 bc2 bc3_srgb bc4 bc4s bc5 bc5s bc6h bc6h_signed bc7_srgb".split()
EDITS = [
    "alpha_cutoff=0.5&filter=kaiser",
    "alpha=premultiply&flip=xy",
    "alpha=unpremultiply&width=33",
    "normal_map=true&roughness=a",
    "height_to_normal=4&format=bc5",
    "color_key=20f080&bleed=true",
    "dither=ordered&format=rgb565",
    "container=ktx2&supercompression=zstd",
    *(f"container={kind}" for kind in "png tga tiff bmp hdr exr".split()),
]


def sources(folder):
    rgba, rgb = picture(), picture(3)
    save_with_openimageio(folder / "light.exr", (rgba / 40.0).astype(np.float32), oiio.HALF, compression="piz")
    return {
        "png": image_file(rgba),
        "large png": image_file(Image.fromarray(rgba).resize((1500, 1000))),
        "panorama": image_file(Image.fromarray(rgb).resize((256, 128))),
        "jpeg": image_file(rgb, "JPEG"),
        "full jpeg": image_file(rgb, "JPEG", subsampling=0, progressive=True),
        "grey jpeg": image_file(rgb[..., 0], "JPEG"),
        "webp": image_file(rgba, "WEBP"),
        "tiff": image_file(rgba, "TIFF", compression="tiff_lzw"),
        "dds": image_file(rgba, "DDS", pixel_format="DXT5"),
        "exr": (folder / "light.exr").read_bytes(),
    }


def cases(server, names):
    formats = [row["name"] for row in server.get("/v1/formats").json()["formats"] if not row["block_compressed"]]
    yield from ((name, "") for name in names)
    yield from ((name, f"format={kind}") for kind in formats for name in ["png", "exr"])
    yield from ((name, f"filter={kind}") for kind in FILTERS for name in ["png", "exr"])
    for quality in ["fast", "balanced", "best"]:
        yield from (("exr" if "6h" in kind else "png", f"format={kind}&quality={quality}") for kind in BLOCKS)
    yield from (("png", edit) for edit in EDITS)
    yield "panorama", "shape=cube&prefilter=ggx&format=rgba32f"
    yield "large png", "format=bc7_srgb&filter=kaiser&quality=fast"


@pytest.mark.timeout(1200)
def test_every_reader_format_filter_and_edit(platform, tmp_path):
    files, differing = sources(tmp_path), []
    with serve() as native, platform.serve(tmp_path) as foreign:
        for name, query in cases(native, files):
            options = dict(pair.split("=") for pair in f"on_unsupported=warn&{query}".strip("&").split("&"))
            if foreign.mips(files[name], **options) != native.mips(files[name], **options):
                differing.append(f"{name}: {query}")
    assert differing == []


def test_a_folder_through_both_commands(platform, tmp_path):
    (tmp_path / "art/stone").mkdir(parents=True)
    (tmp_path / "art/stone/стена.png").write_bytes(image_file(picture()))
    lines = ["convert art -o {} -f bc3 --resize pow2", "texconv -r:keep art/*.png -o {} -f BC7_UNORM -srgb -sx _t"]
    for line in lines:
        assert run(*line.format("native").split(), cwd=tmp_path).returncode == 0
        platform.run(*line.format("foreign").split(), cwd=tmp_path)
    for name in ["stone/стена.dds", "stone/стена_t.dds"]:
        assert (tmp_path / "foreign" / name).read_bytes() == (tmp_path / "native" / name).read_bytes()


def test_jobs_and_cached_assets_outlive_the_server(platform, tmp_path):
    (tmp_path / "art").mkdir()
    (tmp_path / "art/wall.png").write_bytes(image_file(picture()))
    with platform.serve(tmp_path, "--origin", "art") as server:
        wanted = server.mips(image_file(picture()))
        job = server.post(image_file(picture()), "/v1/jobs").headers["location"]
        wait_for(lambda: server.get(job).json()["state"] == "succeeded", "the job")
        assert server.get("/v1/assets/wall.png.dds").content == wanted
    with platform.serve(tmp_path, "--origin", "art") as server:
        asset = server.get("/v1/assets/wall.png.dds")
        assert asset.headers["mipforge-cache"] != "miss"
        assert asset.content == server.get(f"{job}/result").content == wanted


def test_arm_runs_neon(arm, tmp_path):
    assert "neon" in arm.run("devices", cwd=tmp_path).lower()
