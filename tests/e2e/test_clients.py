"""Runs the code blocks of docs/clients.md exactly as a reader would."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
from harness import ROOT, environment, noise, serve, tool

PAGE = (ROOT / "docs/clients.md").read_text()
PROGRAMS = dict(re.findall(r"Save this as `(\w+\.py)`.*?```python\n(.*?)```", PAGE, re.DOTALL))
RUN_HTTP, MAKE_STUBS, RUN_GRPC = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)
# Both it and its chain are over gRPC's 4 MiB.
WALL = noise(1100, 1000)


def execute(command, folder):
    env = environment({"MIPFORGE_API_KEY": "key"})
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=240)


def type_in(line, folder, address=""):
    python, *arguments = shlex.split(line.replace("127.0.0.1:8080", address))
    assert python == "python"
    return execute([sys.executable, *arguments], folder)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clients")
    assert len(PROGRAMS) == PAGE.count("```python")
    for name, program in PROGRAMS.items():
        (folder / name).write_text(program)
    shutil.copytree(ROOT / "proto", folder / "proto")
    made = type_in(MAKE_STUBS, folder)
    assert made.returncode == 0, made.stderr
    return folder


@pytest.fixture(scope="module")
def keyed():
    with serve("--api-key", "key") as running:
        yield running


@pytest.mark.parametrize(
    ("line", "outputs"),
    [
        (RUN_HTTP, {"wall.dds": {"feature_level": "10_0"}, "wall.bc1.dds": {"format": "bc1_srgb"}}),
        (RUN_GRPC, {"wall.dds": {"feature_level": "10_0"}}),
    ],
    ids=["http", "grpc"],
)
def test_a_client_writes_its_files_or_explains_a_refusal(server, keyed, folder, line, outputs):
    (folder / "wall.png").write_bytes(WALL)
    done = type_in(line, folder, keyed.address)
    assert done.returncode == 0, done.stderr
    for name, options in outputs.items():
        same = (folder / name).read_bytes() == server.mips(WALL, **options)
        assert same, name
        (folder / name).unlink()

    (folder / "wall.png").write_bytes(b"no picture at all")
    done = type_in(line, folder, keyed.address)
    assert done.returncode == 1 and "unknown_file_type: " in done.stderr


def test_the_clients_pass_a_type_check(folder):
    # The generated stubs are not ours to fix, and checking the libraries too would take most of a minute.
    (folder / "mypy.ini").write_text("[mypy]\n[mypy-mipforge.*]\nignore_errors = True\n")
    lenient = ["--no-site-packages", "--ignore-missing-imports", "--no-warn-return-any", "--allow-untyped-calls"]
    checked = execute([tool("mypy"), "--strict", *lenient, *PROGRAMS], folder)
    assert checked.returncode == 0, checked.stdout
