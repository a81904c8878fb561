"""Measures the service and batches on the CPU back end, as ratios within one run, and prints a Markdown table."""

import argparse
import functools
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from .bench_convert import many_files, mixed_folder, peak_memory
from .bench_network import Row, cache_hits, large_png, many_uploads
from .pictures import encoded, photo
from .processes import clean_up_on_sigterm

PARTS = ["large", "uploads", "hits", "folder", "files", "memory"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench-service", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run (default: all)")
    parser.add_argument("--quick", action="store_true", help="a tenth of the work, to see that it runs")
    parser.add_argument(
        "--pipeline-rate",
        type=float,
        metavar="N",
        help="256x256 PNG conversions a second on one thread (default: from `cargo bench --bench chain`)",
    )
    arguments = parser.parse_args()
    scale = 1 if arguments.quick else 10
    clean_up_on_sigterm()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        @functools.cache
        def png() -> Path:
            (folder / "4096.png").write_bytes(encoded(photo(4096, 4096)))
            return folder / "4096.png"

        parts: dict[str, Callable[[], Iterator[Row]]] = {
            "large": lambda: large_png(png(), 2 * scale),
            "uploads": lambda: many_uploads(folder, 1000 * scale, arguments.pipeline_rate),
            "hits": lambda: cache_hits(folder, max(1, scale // 2)),
            "folder": lambda: mixed_folder(folder, 100 * scale),
            "files": lambda: many_files(folder, 100 * scale),
            "memory": lambda: peak_memory(png()),
        }
        print("| Work | Measured | Ratio | Target |\n|---|---|---|---|")
        for name in dict.fromkeys(arguments.only):
            for row in parts[name]():
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
