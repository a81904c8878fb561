"""scripts/cross builds the binaries that these fixtures run."""

import os
import subprocess
from pathlib import Path

import pytest
from emulated import Platform
from harness import environment

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def arm():
    return Platform(["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"], os.environ["MIPFORGE_ARM_BIN"], {})


@pytest.fixture(scope="session")
def windows(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("wine")
    # Without the overrides, Wine would offer to download Mono and Gecko.
    env = {"WINEPREFIX": str(prefix), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml=", "LC_ALL": "C.UTF-8"}
    quietly = {"env": environment(env), "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    try:
        subprocess.run(["wineserver", "--persistent=600"], check=True, **quietly)
        subprocess.run(["wine", "wineboot", "--init"], check=True, timeout=240, **quietly)
        library = prefix / "drive_c/windows/system32/bcryptprimitives.dll"
        if not library.exists():
            subprocess.run(
                ["x86_64-w64-mingw32-gcc", "-shared", HERE / "bcryptprimitives.c", "-o", library], check=True
            )
        # Wine passes its Direct3D 12 off as a real card, but cannot compile shaders for it.
        yield Platform(["wine"], os.environ["MIPFORGE_WINDOWS_BIN"], env | {"MIPFORGE_BACKEND": "cpu"})
    finally:
        subprocess.run(["wineserver", "--kill"], **quietly)


@pytest.fixture(params=["windows", "arm"])
def platform(request):
    return request.getfixturevalue(request.param)
