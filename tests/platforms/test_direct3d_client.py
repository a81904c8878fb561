"""samples/direct3d loads our files into Wine's Direct3D 11, and samples them."""

import subprocess

import pytest
from harness import ROOT, image_file, run
from pictures import picture
from PIL import Image


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    program = tmp_path_factory.mktemp("client") / "sample_levels.exe"
    compiler = "x86_64-w64-mingw32-g++ -std=c++17 -O1 -Wall -Wextra -Werror -static".split()
    source = ROOT / "samples/direct3d/sample_levels.cpp"
    subprocess.run([*compiler, source, "-o", program, "-ld3d11", "-ld3dcompiler"], check=True)
    return program


def prepare(folder, flags, layers=1, size=(40, 24)):
    """Does what the sample's first lines tell its user to do."""
    names = [f"{layer}.png" for layer in range(layers)]
    for layer, name in enumerate(names):
        (folder / name).write_bytes(image_file(Image.fromarray(picture()).rotate(50 * layer).resize(size)))
    for line in [
        f"convert {' '.join(names)} -o texture.dds {flags}",
        "convert texture.dds -o values.dds -f rgba32f --existing-mips keep",
        "inspect texture.dds --json",
    ]:
        done = run(*line.split(), cwd=folder)
        assert done.returncode == 0, done.stderr
    (folder / "texture.json").write_text(done.stdout)
    return ["texture.dds", "texture.json", "values.dds"]


FORMATS = "rgba8 rgba8_srgb bgra8 rgb10a2 rg16 r8 rgba16f rgba32f bc1 bc2 bc3_srgb bc4 bc5 bc5s bc6h bc7 bc7_srgb"


@pytest.mark.parametrize("name", FORMATS.split())
def test_formats(windows, client, tmp_path, name):
    assert "6 subresources are right" in windows.run_program(client, *prepare(tmp_path, f"-f {name}"), cwd=tmp_path)


@pytest.mark.parametrize("name", ["rgba8", "bc7_srgb"])
@pytest.mark.parametrize(("shape", "layers"), [("array", 3), ("cube", 6)])
def test_shapes(windows, client, tmp_path, name, shape, layers):
    files = prepare(tmp_path, f"-f {name} --shape {shape}", layers, (16, 16))
    assert f"{5 * layers} subresources are right" in windows.run_program(client, *files, cwd=tmp_path)


def test_one_wrong_texel_is_found(windows, client, tmp_path):
    files, texture = prepare(tmp_path, "-f rgba8"), tmp_path / "texture.dds"
    texture.write_bytes(texture.read_bytes()[:-4] + bytes(4))
    assert "layer 0, level 5" in windows.run_program(client, *files, cwd=tmp_path, status=1)
