"""Where Windows differs."""

import contextlib
import os
import signal
import subprocess
import threading
from pathlib import Path

import pytest
from harness import environment, noise, solid


@pytest.fixture
def drive(windows, tmp_path):
    """The folder that is drive T."""
    link = Path(windows.env["WINEPREFIX"], "dosdevices/t:")
    link.symlink_to(tmp_path)
    (tmp_path / "art/deep").mkdir(parents=True)
    (tmp_path / "art/deep/Wall.png").write_bytes(noise(8, 8))
    yield tmp_path
    link.unlink()


@pytest.mark.parametrize(
    "line",
    [
        r"convert T:\art\deep\Wall.png -o T:\out\deep\Wall.dds",
        r"convert t:\ART -o .\out\ ",
        r"convert T:/art -o file:///T:/out",
        r"convert art\deep\*.PNG -o T://out/deep",
        r"texconv /r:keep /o:T:\out T:\art\*.png",
    ],
)
def test_backslashes_and_drive_letters(windows, drive, line):
    windows.run(*line.split(), cwd=drive)
    assert (drive / "out/deep/Wall.dds").read_bytes().startswith(b"DDS ")


def test_path_rules_see_the_same_names(windows, drive):
    (drive / "rules.toml").write_text("root = 'art'\n[[rules]]\nmatch = 'deep/*.png'\nformat = 'bc1'\n")
    windows.run(*r"convert T:\art\deep\Wall.png -o wall.dds --config T:\rules.toml".split(), cwd=drive)
    assert (drive / "wall.dds").read_bytes()[84:88] == b"DXT1"


def test_names_that_differ_by_case_are_one_file(windows, drive):
    (drive / "art/deep/wall.tga").write_bytes(solid(4, 4))
    assert windows.run("convert", "art", "-o", "out", cwd=drive, status=1).count("another source would also give") == 2

    windows.run("convert", r"art\deep\wall.tga", "-o", "own.dds", cwd=drive)
    assert "is a source" in windows.run("convert", "own.dds", "-o", "OWN.DDS", cwd=drive, status=1)


def test_an_origin_on_a_drive_keeps_requests_inside(windows, drive):
    (drive / "secret.png").write_bytes(solid(4, 4))
    with windows.serve(drive, "--origin", r"T:\art") as server:
        assert server.get("/v1/assets/deep/Wall.png.dds").status_code == 200
        for path in ["..%5Csecret.png", "T:%2Fsecret.png", "deep/Wall.png::$DATA"]:
            assert server.get(f"/v1/assets/{path}").status_code == 400


@contextlib.contextmanager
def held_open(windows, folder, name):
    source = Path(__file__).parent / "hold_open.c"
    subprocess.run(["x86_64-w64-mingw32-gcc", source, "-o", folder / "hold.exe"], check=True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["wine", "hold.exe", name], cwd=folder, env=environment(windows.env), **pipes) as holder:
        assert holder.stdout.readline().strip() == b"open"
        yield holder


def test_an_open_file_is_waited_for_and_never_damaged(windows, drive):
    line = r"convert art\deep\Wall.png -o wall.dds".split()
    (drive / "wall.dds").write_bytes(b"DDS old")
    with held_open(windows, drive, "wall.dds") as holder:
        assert "another program has it open" in windows.run(*line, cwd=drive, status=1)
        assert (drive / "wall.dds").read_bytes() == b"DDS old" and not list(drive.glob(".mipforge-*"))
        threading.Timer(1, holder.stdin.close).start()
        windows.run(*line, cwd=drive)
    assert len((drive / "wall.dds").read_bytes()) > 128


def test_ctrl_c_drains_the_server(windows, tmp_path):
    with windows.serve(tmp_path, "--drain-delay", "3s") as server:
        # Wine hands SIGINT on as Ctrl-C.
        server.process.send_signal(signal.SIGINT)
        assert server.mips(noise(8, 8)).startswith(b"DDS ")
        assert server.process.wait(30) == 0


def test_the_budget_is_half_the_real_memory(windows, tmp_path):
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with windows.serve(tmp_path) as server:
        assert server.metric("memory_budget_bytes") == pytest.approx(memory / 2, rel=0.01)


def test_shaders_run_through_vulkan(windows, drive):
    line = r"convert art\deep\Wall.png -f bc1 -o".split()
    windows.run(*line, "cpu.dds", cwd=drive)
    windows.run(*line, "gpu.dds", "--backend", "gpu", "--device", "llvmpipe", cwd=drive)
    assert (drive / "gpu.dds").read_bytes() == (drive / "cpu.dds").read_bytes()
