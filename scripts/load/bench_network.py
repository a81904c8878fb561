"""Benchmarks of the server, driven by h2load and wrk. Each yields rows: what, figures, ratio, target."""

import os
import re
import shutil
import socket
import struct
from collections.abc import Iterator
from pathlib import Path

from .pictures import encoded, photo
from .processes import MIB, ROOT, SERVICE, Server, eventually, messages, output_of, running, serve

Row = tuple[str, str, str, str]
GRPC_HEADERS = ["-H", "content-type: application/grpc", "-H", "te: trailers"]
SUCCEEDED = 'outcome="succeeded"'


def tool(name: str) -> str:
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    if not found:
        raise SystemExit(f"{name} is missing; Debian has what is needed in wrk, nghttp2-client and nginx")
    return found


def upload(server: Server, path: str, body: Path, count: int, *flags: object) -> list[float]:
    """Returns each request's seconds, from its first byte out to its last byte in."""
    log, before = body.with_suffix(".log"), server.metric("jobs_total", SUCCEEDED)
    log.unlink(missing_ok=True)
    report = output_of(tool("h2load"), "-n", count, "-d", body, f"--log-file={log}", *flags, server.url + path)
    # A gRPC refusal has status 200 too, so the server's count is the judge.
    if server.metric("jobs_total", SUCCEEDED) - before != count or f" {count} succeeded" not in report:
        raise SystemExit(f"not every upload was converted:\n{report}")
    return [int(line.split()[2]) / 1e6 for line in log.read_text().splitlines()]


def grpc_stream(file: bytes) -> bytes:
    request = messages().StreamMipsRequest
    parts = [request(total_bytes=len(file)), *(request(chunk=file[at : at + MIB]) for at in range(0, len(file), MIB))]
    return b"".join(struct.pack(">BI", 0, part.ByteSize()) + part.SerializeToString() for part in parts)


def large_png(png: Path, count: int) -> Iterator[Row]:
    framed = png.with_suffix(".grpc")
    framed.write_bytes(grpc_stream(png.read_bytes()))
    with serve() as server:
        for name, path, body, flags in [
            ("HTTP", "/v1/mips", png, ["--h1"]),
            ("gRPC", f"{SERVICE}/StreamMips", framed, GRPC_HEADERS),
        ]:
            upload(server, path, body, 2, *flags)
            before = server.metric("stage_duration_seconds_sum", '"decode"')
            whole = sum(upload(server, path, body, count, *flags)) / count
            decode = (server.metric("stage_duration_seconds_sum", '"decode"') - before) / count
            figures = f"{whole * 1000:.0f} ms; decode {decode * 1000:.0f} ms"
            yield f"4096x4096 PNG over {name}", figures, f"{whole / decode:.2f}x", "at most 1.5x"


def many_uploads(folder: Path, count: int, pipeline_rate: float | None) -> Iterator[Row]:
    png = folder / "256.png"
    png.write_bytes(encoded(photo(256, 256)))
    if pipeline_rate is None:
        bench = ["cargo", "bench", "--manifest-path", ROOT / "Cargo.toml", "--bench", "chain", "--", "--rate", png]
        pipeline_rate = float(output_of(*bench, seconds=3600).split()[-1])
    with serve() as server:
        upload(server, "/v1/mips", png, 200, "--h1", "-c", 32)
        before = server.cpu_seconds()
        upload(server, "/v1/mips", png, count, "--h1", "-c", 32)
        rate = count / (server.cpu_seconds() - before)
    figures = f"{rate:.0f} per CPU second; no network {pipeline_rate:.0f}"
    yield "256x256 PNG uploads, 32 at once", figures, f"{rate / pipeline_rate:.0%}", "at least 70%"


def request_rate(url: str, seconds: int, coding: str) -> float:
    flags = ["-t1", "-c16", f"-d{seconds}s", "--timeout", "30s", "-H", f"Accept-Encoding: {coding}"]
    report = output_of(tool("wrk"), *flags, url)
    rate = re.search(r"Requests/sec:\s*([\d.]+)", report)
    if not rate or "Non-2xx" in report or "Socket errors" in report:
        raise SystemExit(f"not every request succeeded:\n{report}")
    return float(rate[1])


def accepts(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def cache_hits(folder: Path, seconds: int) -> Iterator[Row]:
    site, asset = folder / "site", "/v1/assets/wall.png.dds"
    site.mkdir()
    # With its chain, this is 1 MiB.
    (site / "wall.png").write_bytes(encoded(photo(512, 384)))
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    temporary = " ".join(f"{kind}_temp_path {site};" for kind in ["client_body", "proxy", "fastcgi", "scgi", "uwsgi"])
    # Both servers log each request. nginx's workers must be able to read our private folder.
    (site / "nginx.conf").write_text(
        f"{'user root;' if os.geteuid() == 0 else ''} daemon off; worker_processes auto; pid {site}/pid; events {{}}"
        f"http {{ sendfile on; tcp_nopush on; access_log {site}/access.log; {temporary}"
        f"server {{ listen 127.0.0.1:{port}; root {site}; }} }}"
    )
    nginx = [tool("nginx"), "-e", "stderr", "-c", site / "nginx.conf"]
    with serve("--origin", site) as server, running(nginx, site / "error.log"):
        if not eventually(lambda: accepts(port), 30):
            raise SystemExit(f"nginx did not start:\n{(site / 'error.log').read_text()}")
        for coding in ["identity", "zstd"]:
            # nginx sends the very same bytes, as a file.
            size = (site / coding).write_bytes(server.get(asset, coding=coding))
            urls = [server.url + asset, f"http://127.0.0.1:{port}/{coding}"]
            rounds = [[request_rate(url, seconds, coding) for url in urls] for _ in range(3)]
            ours, theirs = (sorted(rates)[1] for rates in zip(*rounds, strict=True))
            figures = f"{ours:.0f} a second; nginx {theirs:.0f}"
            yield f"Cache hits of {size // 1024} KiB, {coding}", figures, f"{ours / theirs:.0%}", "at least 50%"
