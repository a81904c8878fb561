"""Folders of textures, and `mipforge convert` run on them."""

import json

from harness import run


def plant(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def harvest(folder):
    """Every file but the stamps, by its relative path."""
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in files.items() if ".mipforge/" not in name}


def convert(folder, *arguments, status=0, env=None, **keywords):
    done = run("convert", *arguments, cwd=folder, env={"MIPFORGE_BACKEND": "cpu"} | (env or {}), **keywords)
    assert done.returncode == status, done.stderr
    return done.stderr


def fates(folder, *arguments, **keywords):
    """What the report says became of each input."""
    convert(folder, *arguments, "--report", "report.json", **keywords)
    return {entry["input"]: entry["status"] for entry in json.loads((folder / "report.json").read_text())["files"]}
