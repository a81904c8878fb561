"""Benchmarks of `mipforge convert`: how busy it keeps the cores, and its peak memory."""

import itertools
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .bench_network import Row
from .pictures import encoded, photo
from .processes import BINARY, output_of

MB = 1e6
# A child's peak memory starts at its parent's, so a small process starts it.
METER = """
import os, sys, time
started = time.monotonic()
_, status, used = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.monotonic() - started, used.ru_utime + used.ru_stime, used.ru_maxrss * 1024)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: float


def convert(source: Path, output: Path, *flags: str) -> Usage:
    command = [BINARY, "convert", source, "-o", output, "--backend", "cpu", "--quiet", *flags]
    return Usage(*map(float, output_of(sys.executable, "-S", "-c", METER, *command).split()[-3:]))


def fill(folder: Path, files: list[tuple[str, bytes]], count: int) -> Path:
    for number, (extension, content) in zip(range(count), itertools.cycle(files)):
        path = folder / f"{number // 100}/{number}.{extension}"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return folder


def mixed_folder(folder: Path, count: int) -> Iterator[Row]:
    sides, kinds = [64, 128, 128, 256, 256, 256, 300, 512, 512, 1024], ["PNG", "JPEG", "PNG", "TGA"]
    files = [(kind.lower(), encoded(photo(side, side, side), kind)) for kind in kinds for side in sides]
    source, cores = fill(folder / "mixed/in", files, count), len(os.sched_getaffinity(0))
    # Writing the sources back to disk should not be part of the run.
    os.sync()
    first, second = (convert(source, folder / "mixed/out") for _ in range(2))
    shutil.rmtree(folder / "mixed")
    busy, again = first.cpu_seconds / first.seconds / cores, second.seconds / first.seconds
    yield f"{count:,} mixed files: {cores} cores busy", f"{first.seconds:.2f} s", f"{busy:.0%}", "over 85%"
    yield "The same again, unchanged", f"{second.seconds:.2f} s", f"{again:.1%}", "under 10%"


def many_files(folder: Path, count: int) -> Iterator[Row]:
    files = [("png", encoded(photo(32, 32)))]
    few, many = (convert(fill(folder / f"in{n}", files, n), folder / f"out{n}").peak_bytes for n in [count, 10 * count])
    figures = f"{many / MB:.1f} MB; {few / MB:.1f} MB"
    yield f"Peak RSS, {10 * count:,} small files against {count:,}", figures, f"{many / few:.2f}x", "about 1x"


def peak_memory(png: Path) -> Iterator[Row]:
    for name, target in [("rgba8_srgb", "under 200 MB"), ("bc1_srgb", "at most 1.25x"), ("bc7_srgb", "at most 1.25x")]:
        dds = png.with_name(f"{name}.dds")
        peak = convert(png, dds, "--format", name).peak_bytes
        needed = png.stat().st_size + 4096 * 4096 * 4 + dds.stat().st_size
        figures = f"{peak / MB:.0f} MB; file + decoded + output {needed / MB:.0f} MB"
        yield f"Peak RSS, 4096x4096 PNG to {name}", figures, f"{peak / needed:.2f}x", target
