"""OpenEXR as its own library and OpenImageIO write it."""

import itertools

import numpy as np
import OpenEXR
import pytest
from pictures import (
    HEIGHT,
    WIDTH,
    assert_near,
    assert_refused_by_name,
    by_openimageio,
    picture,
    read,
    save_with_openimageio,
    warnings_of,
)

LIGHT = (picture() / 255).astype(np.float16)
GREY = np.full((HEIGHT, WIDTH), 0.25, np.float16)


def planes(names, texels=LIGHT):
    return {name: np.ascontiguousarray(texels[..., index]) for index, name in enumerate(names)}


def saved(path, channels, **header):
    OpenEXR.File(header, channels).write(str(path))
    return path


@pytest.mark.parametrize("codec", ["none", "rle", "zips", "zip", "piz", "pxr24", "b44", "b44a", "dwaa", "dwab"])
def test_every_codec(server, tmp_path, codec):
    for kind, tiles, order in itertools.product(["half", "float"], [0, 32], ["increasingY", "decreasingY"]):
        settings = {"compression": codec, "openexr:lineOrder": order}
        path = save_with_openimageio(tmp_path / "a.exr", LIGHT, kind, tiles, **settings)
        assert_near(read(server, path), by_openimageio(path), most=1 if "dwa" in codec else 0.001)


@pytest.mark.parametrize("name", ["HTJ2K32", "HTJ2K256", "ZSTD", "LJ2K"])
def test_new_codecs_are_named(server, tmp_path, name):
    path = saved(tmp_path / "a.exr", planes("RGB"), compression=getattr(OpenEXR, f"{name}_COMPRESSION"))
    assert_refused_by_name(server, path, name.rstrip("2356"))


def luminance_and_chroma(path, codec, sampling):
    light = LIGHT.astype(float)
    luminance = light[..., :3] @ [0.2126, 0.7152, 0.0722]
    channels = {"Y": luminance.astype(np.float16), "A": np.ascontiguousarray(LIGHT[..., 3])}
    for name, index in [("RY", 0), ("BY", 2)]:
        samples = (light[..., index] / luminance - 1)[::sampling, ::sampling].astype(np.float16)
        # The binding wants a whole plane, and takes the samples from its start.
        channels[name] = OpenEXR.Channel(np.resize(samples, (HEIGHT, WIDTH)), sampling, sampling)
    return saved(path, channels, compression=getattr(OpenEXR, f"{codec}_COMPRESSION"))


@pytest.mark.parametrize("codec", ["NO", "RLE", "ZIPS", "ZIP", "PIZ", "PXR24", "DWAA"])
def test_luminance_and_chroma(server, tmp_path, codec):
    lossy = 6 if codec == "DWAA" else 0
    assert_near(read(server, luminance_and_chroma(tmp_path / "a.exr", codec, 1)), LIGHT, most=0.5 + lossy)
    halved = read(server, luminance_and_chroma(tmp_path / "a.exr", codec, 2))
    assert_near(halved[::2, ::2], LIGHT[::2, ::2], most=0.5 + lossy)
    assert_near(halved[:-1, :-1], LIGHT[:-1, :-1], mean=1, most=12 + lossy)


def test_subsampled_b44_is_named(server, tmp_path):
    assert_refused_by_name(server, luminance_and_chroma(tmp_path / "a.exr", "B44", 2), "B44")


@pytest.mark.parametrize("names", ["R G B A", "rgba.red rgba.green rgba.blue rgba.alpha", "L.Combined.", "beauty."])
def test_the_picture_is_found_among_other_layers(server, tmp_path, names):
    own = names.split() if " " in names else [names + letter for letter in "RGBA"]
    others = {"Z": GREY} | {f"L.AO.{letter}": GREY for letter in "RGB"}
    path = saved(tmp_path / "a.exr", planes(own) | others)
    assert_near(read(server, path), LIGHT, most=0)
    assert warnings_of(server.post(path.read_bytes())) == []
    for name in ["L.AO", "ao"]:
        assert (read(server, path, exr_layer=name) == [0.25, 0.25, 0.25, 1]).all()
    refusal = server.post(path.read_bytes(), exr_layer="mist").json()
    assert refusal["code"] == "invalid_option" and "'L.AO'" in refusal["detail"]


def test_parts_are_layers_too(server, tmp_path):
    def file(*names):
        parts = [OpenEXR.Part({}, {"R": GREY, "G": GREY}, names[0]), OpenEXR.Part({}, planes("RGBA"), names[1])]
        OpenEXR.File(parts).write(str(tmp_path / "a.exr"))
        return tmp_path / "a.exr"

    assert_near(read(server, file("shadow", "rgba")), LIGHT, most=0)
    assert_near(read(server, file("shadow", "diffuse"), exr_layer="diffuse"), LIGHT, most=0)
    reply = server.post(file("shadow", "diffuse").read_bytes())
    assert warnings_of(reply) == ["first_frame"] and "diffuse" in reply.headers["mipforge-warning-detail"]


def test_colour_is_not_multiplied_by_alpha_twice(server, tmp_path):
    path = saved(tmp_path / "a.exr", planes("RGBA"))
    assert_near(read(server, path, alpha="premultiply"), LIGHT, most=0)
    assert warnings_of(server.post(path.read_bytes(), alpha="premultiply")) == ["already_premultiplied"]


def test_depth_under_a_pictures_name_is_not_the_picture(server, tmp_path):
    path = saved(tmp_path / "a.exr", planes(f"diffuse.{letter}" for letter in "RGBA") | {"beauty.Z": GREY})
    assert_near(read(server, path), LIGHT, most=0)


def test_a_dwa_block_that_claims_petabytes_is_refused(server, tmp_path):
    whole = saved(tmp_path / "a.exr", planes("RGBA"), compression=OpenEXR.DWAB_COMPRESSION).read_bytes()
    # The one block follows its own offset, and has its row and length before its counts.
    block = next(at + 8 for at in range(len(whole)) if int.from_bytes(whole[at : at + 8], "little") == at + 8)
    for count in range(1, 10):
        damaged = bytearray(whole)
        damaged[block + 8 + 8 * count + 6] = 4
        assert server.post(bytes(damaged)).json()["code"] == "unreadable_input"
