"""What scripts/package has made."""

import subprocess
import sys
import tarfile
import zipfile

import pytest
from harness import ROOT
from installed import assert_converts_and_serves

PACKAGES = ROOT / "target/packages"


def only(pattern):
    (found,) = PACKAGES.glob(pattern)
    return found


def test_every_file_has_its_checksum():
    checked = subprocess.check_output(["sha256sum", "--check", "SHA256SUMS"], cwd=PACKAGES, text=True)
    assert checked.count(": OK") == len(list(PACKAGES.iterdir())) - 1 == 4


@pytest.mark.parametrize(
    ("pattern", "binary", "signature"),
    [
        ("*-x86_64-unknown-linux-gnu.tar.gz", "texconv", b"\x7fELF"),
        ("*-aarch64-unknown-linux-gnu.tar.gz", "texconv", b"\x7fELF"),
        ("*-windows-gnu.zip", "texconv.exe", b"MZ"),
    ],
)
def test_an_archive_has_both_names_licences_and_completions(tmp_path, pattern, binary, signature):
    with (zipfile.ZipFile if pattern.endswith("zip") else tarfile.open)(only(pattern)) as archive:
        archive.extractall(tmp_path)
    (folder,) = tmp_path.iterdir()
    program = (folder / binary).read_bytes()
    assert program.startswith(signature) and program == (folder / binary.replace("texconv", "mipforge")).read_bytes()
    assert (program[18] == 183) == ("aarch64" in pattern)
    assert "wgpu" in (folder / "THIRD-PARTY-LICENSES").read_text() and (folder / "LICENSE-MIT").exists()
    assert [b"texconv" in file.read_bytes() for file in (folder / "completions").iterdir()] == [True] * 4


def test_the_archive_for_this_machine_works(tmp_path):
    with tarfile.open(only("*-x86_64-unknown-linux-gnu.tar.gz")) as archive:
        archive.extractall(tmp_path)
    (folder,) = tmp_path.iterdir()
    assert_converts_and_serves(folder / "mipforge", tmp_path)
    subprocess.run([folder / "texconv", "-ft", "tga", "wall.dds"], cwd=tmp_path, check=True)
    assert (tmp_path / "wall.tga").exists()


def test_the_wheel_puts_the_command_in_an_environment(tmp_path):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    subprocess.run([tmp_path / "env/bin/pip", "install", "--no-index", only("*.whl")], check=True)
    assert_converts_and_serves(tmp_path / "env/bin/mipforge", tmp_path)
    assert list((tmp_path / "env").rglob("THIRD-PARTY-LICENSES"))
