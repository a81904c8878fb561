"""Pictures of one surface, as OpenImageIO and Pillow read them."""

import io
import struct

import numpy as np
import OpenImageIO as oiio
import pytest
from harness import image_file, noise, problem, run, solid
from PIL import Image

INTEGER = ["png", "tga", "tiff", "bmp"]
TEXELS = np.random.default_rng(3).integers(0, 256, (19, 7, 4), np.uint8)


@pytest.fixture
def picture(server, tmp_path):
    """Converts, and returns the numbers and the type that OpenImageIO finds."""

    def make(source, container, **options):
        path = tmp_path / f"picture.{container}"
        path.write_bytes(server.mips(source, container=container, **options))
        config = oiio.ImageSpec()
        config.attribute("oiio:UnassociatedAlpha", 1)
        file = oiio.ImageInput.open(str(path), config)
        assert file, oiio.geterror()
        return file.read_image("float"), str(file.spec().format)

    return make


def dds(dxgi, texels):
    height, width = texels.shape[:2]
    header = struct.pack(
        "<4s7I44x2I4s20xI16x5I", b"DDS ", 124, 0x1007, height, width, 0, 1, 1, 32, 4, b"DX10", 0x1000, dxgi, 3, 0, 1, 0
    )
    return header + texels.tobytes()


@pytest.mark.parametrize("container", INTEGER)
def test_eight_bits_come_out_as_they_are_with_their_own_channels(server, picture, container):
    cases = [
        (dds(28, TEXELS), TEXELS),
        (image_file(TEXELS[..., :3]), TEXELS[..., :3]),
        (dds(65, TEXELS[..., 3]), TEXELS[..., 3:]),
    ]
    cases.append((dds(49, TEXELS[..., :2]), np.dstack([TEXELS[..., :2], np.zeros((19, 7))])))
    cases.append((dds(28, TEXELS & np.uint8([255, 255, 255, 0])), TEXELS * [1, 1, 1, 0]))
    for source, wanted in cases:
        numbers, kind = picture(source, container)
        assert (
            kind == "uint8" and ((numbers * 255).round() == wanted).all() and numbers.shape[2] in (wanted.shape[2], 3)
        )
        file = server.mips(source, container=container)
        assert np.array_equal(np.atleast_3d(Image.open(io.BytesIO(file))), wanted)
        again = np.atleast_3d(Image.open(io.BytesIO(server.mips(file, container="png", alpha="data"))))
        assert (again == wanted).all()


def test_depth_is_kept_as_far_as_the_container_has_it(picture):
    deep = np.random.default_rng(4).integers(0, 65536, (5, 9), np.uint16)
    for container, kind, step in [
        ("png", "uint16", 0),
        ("tiff", "uint16", 0),
        ("exr", "float", 0),
        ("tga", "uint8", 1 / 510),
    ]:
        numbers, found = picture(dds(56, deep), container)
        assert (found, numbers.shape) == (kind, (5, 9, 1)) and np.abs(
            numbers[..., 0] - deep / 65535
        ).max() <= step + 1e-7

    light = np.exp(np.random.default_rng(5).uniform(-9, 9, (37, 6, 4))).astype(np.float32)
    light[20:] = 0.25
    for container, source, kind in [
        ("exr", light, "float"),
        ("exr", light.astype(np.float16), "half"),
        ("tiff", -light, "float"),
    ]:
        numbers, found = picture(dds(10 if kind == "half" else 2, source), container)
        assert found == kind and np.array_equal(numbers, source)
    numbers, _ = picture(dds(2, light), "hdr")
    assert (np.abs(numbers - light[..., :3]) <= light[..., :3].max(2, keepdims=True) / 127).all()


def test_what_a_container_cannot_hold_is_warned_of(server):
    source = dds(2, np.float32([[[-1, 2, 0.5, 0.5]]]))
    assert server.post(source, container="hdr").headers["mipforge-warnings"] == "alpha_dropped, clipped"
    assert server.post(source, container="png").headers["mipforge-warnings"] == "clipped"
    assert (
        "png or exr"
        in problem(server.post(dds(61, np.zeros((1, 70000), np.uint8)), container="tga"), 422, "unsupported_size")[
            "detail"
        ]
    )


def test_srgb_is_tagged_or_linearised_and_a_legacy_dds_is_not_called_linear(server, picture):
    def tags(source, **options):
        info = Image.open(io.BytesIO(server.mips(source, container="png", **options))).info
        return "srgb" in info, info.get("gamma") == 1

    assert tags(dds(29, TEXELS)) == (True, False) and tags(dds(28, TEXELS)) == (False, False)
    assert tags(dds(28, TEXELS), color_space="linear") == tags(dds(2, np.float32(TEXELS / 255))) == (False, True)
    assert picture(solid(2, 2, (188, 188, 188)), "exr")[0] == pytest.approx(0.5029, abs=0.001)


def test_level_layer_and_slice_choose_the_files_own_surface(server, picture):
    def reds(sides):
        return [solid(side, side, (10 * index, 0, 0)) for index, side in enumerate(sides)]

    cube = server.mips(reds([8] * 6 + [4] * 6), combine="levels", shape="cube", format="bc7", mip_levels=2)
    volume = server.mips(reds([4] * 4 + [2] * 2), combine="levels", shape="volume")
    cases = [
        (cube, {"layer": 3}, 8, 30),
        (cube, {"layer": 2, "level": 1}, 4, 80),
        (cube, {"layer": 5, "level": 3}, 1, 110),
    ]
    cases += [
        (cube, {"level": 1, "flip": "x"}, 4, 70),
        (volume, {"slice": 2}, 4, 20),
        (volume, {"level": 1, "slice": 1}, 2, 50),
    ]
    for source, choice, side, red in cases:
        numbers, _ = picture(source, "png", **choice)
        assert numbers.shape[:2] == (side, side) and numbers[0, 0, 0] * 255 == pytest.approx(red), choice
    assert (
        problem(server.post(cube, container="png", layer=6), 400, "invalid_option")["detail"]
        == "layer is 6, but the last is 5"
    )
    assert "container=png" in problem(server.post(cube, level=1), 400, "invalid_option")["detail"]


def test_a_generated_level_is_the_chains(server):
    sky = noise(64, 32)
    for options in [
        {},
        {"filter": "kaiser", "shape": "cube"},
        {"shape": "cube", "prefilter": "ggx"},
        {"bleed": True, "width": 20},
    ]:
        chosen = {"container": "png", "level": 2, "layer": 4 * ("shape" in options)}
        assert server.mips(sky, **options, **chosen) == server.mips(server.mips(sky, **options), **chosen), options


def test_normal_map_rebuilds_z_and_premultiplied_colour_is_made_straight(server, picture):
    for name in ("bc5", "bc5s"):
        normals = server.mips(solid(4, 4, (204, 128, 230)), format=name, normal_map=True)
        assert picture(normals, "png", normal_map=True)[0][0, 0] * 255 == pytest.approx([204, 128, 230], abs=1.01)
    multiplied = server.mips(solid(4, 4, (200, 100, 50, 128)), alpha="premultiply")
    assert picture(multiplied, "png")[0][0, 0] * 255 == pytest.approx([200, 100, 50, 128], abs=1.01)


def test_no_direct3d_rule_applies(server):
    reply = server.post(noise(20000, 1), container="png", feature_level="9_1", preset="albedo")
    assert reply.headers["content-type"] == "image/png" and Image.open(io.BytesIO(reply.content)).size == (20000, 1)


def test_a_tree_is_unpacked_and_no_original_is_replaced(server, tmp_path):
    (tmp_path / "textures/rocks").mkdir(parents=True)
    (tmp_path / "textures/rocks/flint.dds").write_bytes(dds(28, TEXELS))
    (tmp_path / "textures/wall.ktx2").write_bytes(server.mips(noise(8, 8), container="ktx2"))
    unpack = ("convert", "textures/", "-o", "pictures/", "--container", "png")
    assert run(*unpack, cwd=tmp_path).returncode == 0 and "2 skipped" in run(*unpack, cwd=tmp_path).stderr
    assert np.array_equal(Image.open(tmp_path / "pictures/rocks/flint.png"), TEXELS)

    original = noise(4, 4)
    (tmp_path / "pictures/wall.png").write_bytes(original)
    assert run(*unpack, cwd=tmp_path).returncode == 1
    assert run("convert", "textures/wall.ktx2", "-o", "pictures/wall.png", cwd=tmp_path).returncode == 2
    assert run("convert", "pictures/wall.png", "--container", "png", cwd=tmp_path).returncode == 1
    assert (tmp_path / "pictures/wall.png").read_bytes() == original
    for name in [*INTEGER, "tif", "hdr", "exr"] * 2:
        assert run("convert", "textures/wall.ktx2", "-o", f"ours.{name}", cwd=tmp_path).returncode == 0, name


def test_a_grey_picture_stays_grey_and_missing_alpha_is_white(picture):
    grey, _ = picture(image_file(TEXELS[..., 0]), "png")
    assert grey.shape == (19, 7, 1) and (np.rint(grey[..., 0] * 255) == TEXELS[..., 0]).all()
    alpha, _ = picture(solid(2, 2, (9, 9, 9)), "png", format="a8")
    assert alpha.shape == (2, 2, 1) and (alpha == 1).all()
