"""JPEG as cjpeg and ImageMagick write it: read as libjpeg reads it, or refused by name."""

import itertools

import pytest
from pictures import assert_near, assert_refused_by_name, by_pillow, picture, read, tool
from PIL import Image

SAMPLINGS = "1x1 2x1 1x2 2x2 4x1 1x4 3x1 3x2 4x2 1x1,2x2,2x2 1x1,2x1,1x2 2x2,2x1,1x2 2x2,1x1,2x2 2x1,2x1,2x1".split()
SCANS = {
    "interleaved": "0 1 2;",
    "one for each": "0; 1; 2;",
    "backwards": "2; 1; 0;",
    "luma apart": "0; 1 2;",
    "refined": "0:0-0,0,1; 1 2:0-0,0,0; 0:1-63,0,2; 1:1-63,0,0; 2:1-63,0,0; 0:1-63,2,1; 0:0-0,1,0; 0:1-63,1,0;",
}


def cjpeg(tmp_path, *flags):
    Image.fromarray(picture(3)).save(tmp_path / "a.ppm")
    tool("cjpeg", "-quality", 92, *flags, "-outfile", tmp_path / "a.jpg", tmp_path / "a.ppm")
    return tmp_path / "a.jpg"


def assert_read_as_libjpeg_does(server, path):
    # libjpeg repeats samples at ratios other than two, where we interpolate.
    assert_near(read(server, path), by_pillow(path), mean=3.5, most=26)


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_every_sampling_scan_order_and_colour_space(server, tmp_path, sampling):
    for name, script in SCANS.items():
        (tmp_path / name).write_text(script)
    orders = [["-scans", tmp_path / name] for name in SCANS] + [["-progressive"]]
    for order, restart in itertools.product(orders, [[], ["-restart", "3B"]]):
        assert_read_as_libjpeg_does(server, cjpeg(tmp_path, "-sample", sampling, *order, *restart))
    for space, order in itertools.product(["-rgb", "-grayscale"], [[], ["-progressive"]]):
        path = cjpeg(tmp_path, space, "-sample", sampling, *order)
        assert_near(read(server, path), by_pillow(path), mean=3.5, most=26)


def test_scans_of_their_own_change_nothing(server, tmp_path):
    (tmp_path / "scans").write_text(SCANS["one for each"])
    for sampling in ["1x1", "2x2"]:
        path = cjpeg(tmp_path, "-sample", sampling, "-scans", tmp_path / "scans")
        assert_near(read(server, path), by_pillow(path), mean=0.4, most=3.1)


@pytest.mark.parametrize("flags", ["", "-interlace plane", "-sampling-factor 2x2", "-sampling-factor 2x2,1x1,1x1,2x2"])
def test_inks(server, tmp_path, flags):
    Image.fromarray(picture(3)).save(tmp_path / "a.png")
    tool("convert", tmp_path / "a.png", "-colorspace", "CMYK", "-quality", 95, *flags.split(), tmp_path / "ycck.jpg")
    Image.fromarray(picture(3)).convert("CMYK").save(tmp_path / "cmyk.jpg", quality=95)
    for name in ["ycck.jpg", "cmyk.jpg"]:
        assert_near(read(server, tmp_path / name), by_pillow(tmp_path / name), mean=0.6, most=4)


def test_arithmetic_coding_is_named(server, tmp_path):
    assert_refused_by_name(server, cjpeg(tmp_path, "-arithmetic"), "arithmetic")


def test_a_missing_scan_is_no_grey_picture(server, tmp_path):
    (tmp_path / "scans").write_text(SCANS["one for each"])
    whole = cjpeg(tmp_path, "-scans", tmp_path / "scans").read_bytes()
    for end in [whole.rindex(b"\xff\xda"), len(whole) - 20]:
        assert server.post(whole[:end] + b"\xff\xd9").json()["code"] == "unreadable_input"
