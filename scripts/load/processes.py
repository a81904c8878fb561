"""Starts Mipforge on loopback, and reads what it uses."""

import contextlib
import functools
import importlib.util
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("MIPFORGE_BIN", str(ROOT / "target/release/mipforge"))
MIB = 1 << 20
SERVICE = "/mipforge.v1.TextureService"


def environment() -> dict[str, str]:
    """Without the user's own settings, credentials or proxies, so that nothing but loopback is reached."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("MIPFORGE_", "AWS_")) and not name.lower().endswith("_proxy")
    }
    return kept | {"AWS_ACCESS_KEY_ID": "x", "AWS_SECRET_ACCESS_KEY": "x", "AWS_ENDPOINT_URL": "http://127.0.0.1:1"}


def clean_up_on_sigterm() -> None:
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))


def eventually(condition: Callable[[], object], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


def output_of(*command: object, seconds: float = 900) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, env=environment(), timeout=seconds)
    if done.returncode:
        raise SystemExit(f"{' '.join(words)} failed:\n{done.stderr[-2000:]}")
    return done.stdout


@contextlib.contextmanager
def running(command: Sequence[object], log: Path) -> Iterator[subprocess.Popen[bytes]]:
    with log.open("w") as sink:
        process = subprocess.Popen([str(word) for word in command], stdout=sink, stderr=sink, env=environment())
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(5)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@functools.cache
def messages() -> Any:
    """The gRPC message classes, compiled from proto/."""
    with tempfile.TemporaryDirectory() as folder:
        sources = (ROOT / "proto/mipforge/v1").glob("*.proto")
        output_of(sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT / 'proto'}", f"--python_out={folder}", *sources)
        spec = importlib.util.spec_from_file_location("messages", next(Path(folder).rglob("*_pb2.py")))
        assert spec and spec.loader
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module


class Server:
    def __init__(self, process: subprocess.Popen[bytes], log: Path) -> None:
        self.process, self.log = process, log
        eventually(lambda: process.poll() is not None or self._announced(), 60)
        self.address = self._announced()
        if not self.address:
            raise SystemExit(f"the server did not start:\n{log.read_text()}")
        self.url = f"http://{self.address}"

    def _announced(self) -> str:
        lines = self.log.read_text().split("\n")[:-1]
        return next((str(json.loads(line)["address"]) for line in lines if '"address"' in line), "")

    def get(self, path: str, seconds: float = 30, coding: str = "identity") -> bytes:
        with contextlib.closing(HTTPConnection(self.address, timeout=seconds)) as connection:
            connection.request("GET", path, headers={"Accept-Encoding": coding})
            reply = connection.getresponse()
            if reply.status != 200:
                raise OSError(f"{path} answered {reply.status}")
            return reply.read()

    def is_ready(self) -> bool:
        with contextlib.suppress(OSError):
            return bool(self.get("/readyz"))
        return False

    def metric(self, name: str, label: str = "") -> float:
        """The sum of the series whose labels contain this text."""
        series = (line.rsplit(" ", 1) for line in self.get("/metrics").decode().splitlines() if " " in line)
        return sum(float(value) for key, value in series if key.split("{")[0] == f"mipforge_{name}" and label in key)

    def memory(self, field: str = "VmRSS") -> int:
        """0 once the process has ended."""
        with contextlib.suppress(OSError):
            for line in Path(f"/proc/{self.process.pid}/status").read_text().splitlines():
                if line.startswith(f"{field}:"):
                    return int(line.split()[1]) * 1024
        return 0

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextlib.contextmanager
def serve(*flags: object, backend: str = "cpu", wrapper: Sequence[str] = ()) -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as folder:
        fixed = ["--listen", "127.0.0.1:0", "--backend", backend, "--data-dir", folder, "--log-format", "json"]
        log = Path(folder, "log")
        with running([*wrapper, BINARY, "serve", *fixed, *flags], log) as process:
            yield Server(process, log)


def cgroup_wrapper(cap: int) -> list[str]:
    """Words that run a command in a control group of its own; none where systemd gives us no memory limit."""
    if not Path("/run/systemd/system").is_dir():
        return []
    manager = "--user" if os.geteuid() else "--system"
    wrapper = ["systemd-run", manager, "--scope", "--quiet", "-p", f"MemoryMax={cap}", "-p", "MemorySwapMax=0"]
    # systemd accepts the limit even where it cannot apply it.
    read_back = ["sh", "-c", "cut -d: -f3 /proc/self/cgroup | xargs -I @ cat /sys/fs/cgroup@/memory.max"]
    applied = subprocess.run([*wrapper, *read_back], capture_output=True, text=True, timeout=30).stdout
    return wrapper if applied.strip() == str(cap) else []
