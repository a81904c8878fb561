"""Prints the licences of the libraries that are linked into the command for a target: scripts/notices.py TARGET"""

import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

STARTS = ("licen", "copying", "copyright", "notice", "unlicense")


def linked_packages(target: str) -> list[dict[str, Any]]:
    tree = ["cargo", "tree", "--locked", "--target", target, "--edges", "normal,no-proc-macro", "--prefix", "none"]
    linked = {tuple(line.split()[:2]) for line in subprocess.check_output(tree, text=True).splitlines()}
    metadata = ["cargo", "metadata", "--locked", "--format-version", "1", "--filter-platform", target]
    packages = json.loads(subprocess.check_output(metadata))["packages"]
    return [one for one in packages if one["source"] and (one["name"], f"v{one['version']}") in linked]


def licence_texts(package: dict[str, Any]) -> list[str]:
    """A library of C may have its own, in a folder of the crate."""
    folder = Path(package["manifest_path"]).parent
    files = sorted([*folder.glob("*"), *folder.glob("*/*")])
    texts = [
        file.read_text(errors="replace") for file in files if file.is_file() and file.name.lower().startswith(STARTS)
    ]
    return texts or [f"Licensed under {package['license']}; the text is at {package['repository']}"]


def main() -> None:
    users: defaultdict[str, list[str]] = defaultdict(list)
    for package in linked_packages(sys.argv[1]):
        for text in licence_texts(package):
            users[text.strip()].append(f"{package['name']} {package['version']}")
    print("Mipforge contains these libraries. It is based in part on the work of the Independent JPEG Group.")
    for text, names in users.items():
        print(f"\n{'=' * 80}\n{', '.join(names)}\n\n{text}")


if __name__ == "__main__":
    main()
