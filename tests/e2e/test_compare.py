"""`compare`, as a route, a call and a command, against numpy."""

import io
import json

import numpy as np
import pytest
import rpc
from harness import image_file, noise, problem, run, solid
from PIL import Image


def array(file):
    return np.asarray(Image.open(io.BytesIO(file)), float)


def compared(server, *files, **options):
    reply = server.post(list(files), "/v1/compare", **options)
    assert reply.status_code == 200, reply.text
    return reply.json()


@pytest.mark.parametrize(("name", "channels"), [("bc7_srgb", "rgba"), ("bc3", "rgba"), ("bc5", "rg"), ("bc4", "r")])
def test_each_level_is_measured_against_the_uncompressed_chain(server, name, channels):
    source = noise(24, 12)
    result = server.mips(source, format=name, filter="kaiser")
    exact = server.mips(source, format="rgba8_srgb" if "srgb" in name else "rgba8", filter="kaiser")
    found = compared(server, source, result, filter="kaiser")
    assert found["channels"] == channels and [row["level"] for row in found["levels"]] == list(range(5))
    for row in found["levels"]:
        a, b = (
            np.atleast_3d(array(server.mips(file, container="png", level=row["level"]))) for file in (exact, result)
        )
        errors = (a[..., : len(channels)] - b[..., : len(channels)]) / 255
        assert row["max_error"] == pytest.approx(np.abs(errors).max(), abs=1e-6)
        assert row["psnr"] == (pytest.approx(-10 * np.log10((errors**2).mean()), abs=1e-3) if errors.any() else None)


def test_a_faithful_result_is_equal_on_every_level(server):
    source = noise(20, 10)
    cases = [{}, {"format": "rgba16f"}, {"format": "rgba16_snorm"}, {"format": "rg8", "normal_map": True}]
    cases += [
        {"container": "ktx2", "flip": "y", "width": 8},
        {"shape": "cube", "prefilter": "ggx"},
        {"container": "exr"},
        {"container": "bmp"},
    ]
    for options in cases:
        assert {
            row["psnr"] for row in compared(server, source, server.mips(source, **options), **options)["levels"]
        } == {None}, options
    blocks = server.mips(noise(8, 8), format="bc6h")
    assert {row["psnr"] for row in compared(server, blocks, blocks)["levels"]} == {None}


def test_dropped_bits_count_and_unused_alpha_does_not(server):
    grey = solid(4, 4, (102, 102, 102, 255))
    found = compared(server, grey, server.mips(grey, format="rgb565"))["levels"][0]
    assert found["max_error"] == pytest.approx(0.4 - 12 / 31, abs=1e-5)
    assert compared(server, grey, solid(4, 4, (100, 102, 102, 255)))["channels"] == "rgb"
    assert compared(server, grey, solid(4, 4, (102, 102, 102, 254)))["channels"] == "rgba"


def test_hidden_colour_is_left_out_only_on_request(server):
    a, b = solid(4, 4, (0, 0, 0, 0)), solid(4, 4, (255, 0, 0, 0))
    assert [compared(server, a, b, **options)["levels"][0]["max_error"] for options in ({}, {"alpha": "opacity"})] == [
        1,
        0,
    ]


def test_files_that_do_not_fit_are_refused(server):
    reply = server.post([noise(8, 8), server.mips(noise(16, 16))], "/v1/compare")
    assert "8x8 and the second 16x16" in problem(reply, 422, "unsupported_shape")["detail"]
    problem(server.post(noise(8, 8), "/v1/compare"), 400, "invalid_option")
    assert (
        "file 2 of 2" in problem(server.post([noise(8, 8), b"text"], "/v1/compare"), 415, "unknown_file_type")["detail"]
    )


def test_the_call_and_the_command_agree_with_the_route(server, tmp_path):
    source = noise(16, 16, channels=3)
    files = [source, server.mips(source, format="bc1", mip_levels=3)]
    wanted = compared(server, *files)
    with rpc.client(server) as client:
        reply = client.Compare(rpc.upload(rpc.pb.CompareRequest, *files))
        assert not client.Compare(rpc.upload(rpc.pb.CompareRequest, source, source)).levels[0].HasField("psnr")
    assert [{"level": row.level, "psnr": row.psnr, "max_error": row.max_error} for row in reply.levels] == wanted[
        "levels"
    ]

    for name, file in zip(["a.png", "b.dds"], files, strict=True):
        (tmp_path / name).write_bytes(file)
    worst = min(row["psnr"] for row in wanted["levels"])
    passed, failed = (
        run("compare", "a.png", "b.dds", "--min-psnr", worst + step, cwd=tmp_path) for step in (-0.01, 0.01)
    )
    assert (passed.returncode, failed.returncode) == (0, 1) and json.loads(passed.stdout) == wanted
    assert "level 0" in failed.stderr


def test_the_difference_is_drawn_magnified(tmp_path):
    texels = np.full((2, 3, 3), 100)
    (tmp_path / "a.png").write_bytes(image_file(texels))
    texels[1, 2] = (103, 100, 0)
    (tmp_path / "b.png").write_bytes(image_file(texels))
    assert run("compare", "a.png", "b.png", "--difference", "d.png", "--gain", 4, cwd=tmp_path).returncode == 0
    drawn = array((tmp_path / "d.png").read_bytes())
    assert drawn[1, 2].tolist() == [12, 0, 255, 255] and not drawn[0, :, :3].any()
    assert run("compare", "a.png", "b.png", "--difference", "b.png", cwd=tmp_path).returncode == 2


def test_a_result_made_by_default_rules_can_be_equal(server):
    blocks, regenerate = server.mips(noise(16, 16, channels=3), format="bc1"), {"existing_mips": "regenerate"}
    remade = server.mips(blocks, format="rgba8")
    assert compared(server, blocks, remade)["levels"][2]["psnr"] is not None
    assert {row["psnr"] for row in compared(server, blocks, remade, **regenerate)["levels"]} == {None}
    multiplied = server.mips(noise(8, 8), alpha="premultiply")
    assert compared(server, multiplied, server.mips(multiplied, container="png"))["levels"][0]["psnr"] is None


def test_the_difference_replaces_only_our_own_pictures(tmp_path):
    for seed, name in enumerate(["a.png", "b.png", "art.png"]):
        (tmp_path / name).write_bytes(noise(8, 8, seed))
    statuses = [
        run("compare", "a.png", "b.png", "-o", name, cwd=tmp_path).returncode for name in ["d.png", "d.png", "art.png"]
    ]
    assert statuses == [0, 0, 2] and (tmp_path / "art.png").read_bytes() == noise(8, 8, 2)


def test_a_view_is_compared_with_the_same_view(server):
    source = server.mips(noise(16, 16), filter="point")
    result = server.mips(source, view_first_mip=1)
    assert {row["psnr"] for row in compared(server, source, result, view_first_mip=1)["levels"]} == {None}
