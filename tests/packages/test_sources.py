"""Installing from source. The checkout's build folder lends its compiled dependencies."""

import subprocess
import tarfile

import pytest
from harness import ROOT
from installed import assert_converts_and_serves

pytestmark = pytest.mark.timeout(3600)


def install(folder, *source):
    # Cargo would take the checkout's own build for that of the same package from elsewhere.
    subprocess.run(["cargo", "clean", "--release", "--package", "mipforge"], cwd=ROOT, check=True)
    command = ["cargo", "install", "--locked", "--root", folder, "--target-dir", ROOT / "target", *source]
    subprocess.run(command, cwd=folder, check=True)
    return folder / "bin/mipforge"


def test_from_git(tmp_path):
    assert_converts_and_serves(install(tmp_path, "--git", ROOT.as_uri(), "mipforge"), tmp_path)


def test_from_the_crate_archive(tmp_path):
    command = ["cargo", "package", "--locked", "--no-verify", "--allow-dirty", "--target-dir", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True)
    (crate,) = tmp_path.glob("package/*.crate")
    with tarfile.open(crate) as archive:
        archive.extractall(tmp_path)
    assert_converts_and_serves(install(tmp_path, "--path", tmp_path / crate.stem), tmp_path)
