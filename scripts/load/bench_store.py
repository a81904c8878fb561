"""Measures a cluster against an S3 with 30 ms of latency, all on loopback, and prints a Markdown table."""

import argparse
import contextlib
import json
import socket
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path

from .bench_network import accepts
from .memory_s3 import MemoryS3
from .pictures import encoded, photo
from .processes import BINARY, Server, clean_up_on_sigterm, eventually, running
from .proxies import NatsProxy, Request, S3Proxy, serving

LATENCY = 0.03
PARTS = ["watchers", "idle", "expiry", "drain"]
PNG = encoded(photo(64, 64))
# What, figures, target.
Row = tuple[str, str, str]


def wait_for(condition: Callable[[], object], what: str) -> None:
    if not eventually(condition, 300):
        raise SystemExit(f"gave up waiting for {what}")


class Worker(Server):
    def _announced(self) -> str:
        """A worker has only an admin address."""
        lines = self.log.read_text().split("\n")[:-1]
        return next((str(json.loads(line)["admin"]) for line in lines if '"admin"' in line), "")


class Cluster(contextlib.ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self.folder, self.objects = Path(self.enter_context(tempfile.TemporaryDirectory())), MemoryS3()
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        nats = [Path(sys.executable).with_name("nats-server"), "-a", "127.0.0.1", "-p", port, "-js", "-sd", self.folder]
        self.enter_context(running(nats, self.folder / "nats.log"))
        wait_for(lambda: accepts(port), "NATS")
        self.store = self.enter_context(serving(S3Proxy(self.objects, LATENCY)))
        self.queue = self.enter_context(serving(NatsProxy(port)))

    def start(self, command: str, *flags: object) -> Server:
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        fixed = ["--listen", "127.0.0.1:0", "--backend", "cpu", "--data-dir", folder, "--log-format", "json"]
        shared = ["--store", "s3://bench/jobs", "--queue", self.queue.url]
        settings = [f"{name}={value}" for name, value in self.store.env.items()]
        words = ["env", *settings, BINARY, command, *fixed, *shared, *flags]
        kind = Worker if command == "worker" else Server
        node = kind(self.enter_context(running(words, folder / "log")), folder / "log")
        wait_for(lambda: node.metric("job_queue_up"), "the process to join")
        return node

    def api(self, *flags: object) -> Server:
        return self.start("serve", "--job-slots", 0, *flags)

    def count(self, folder: str) -> int:
        return len(self.objects.names(f"jobs/{folder}/"))


def submit(api: Server, count: int) -> list[str]:
    """The jobs' URLs."""

    def one(_: int) -> str:
        with contextlib.closing(HTTPConnection(api.address, timeout=60)) as connection:
            connection.request("POST", "/v1/jobs", PNG)
            reply = connection.getresponse()
            if reply.status != 202:
                raise SystemExit(f"a job was refused: {reply.read().decode()}")
            return reply.headers["Location"]

    with ThreadPoolExecutor(8) as clients:
        return list(clients.map(one, range(count)))


def by_kind(requests: list[Request]) -> str:
    kinds = Counter(request.kind for request in requests)
    return f"{len(requests)} requests: {', '.join(f'{count} {kind}' for kind, count in sorted(kinds.items()))}"


def processes(count: int) -> str:
    return "1 process" if count == 1 else f"{count} processes"


def watchers(seconds: int) -> Iterator[Row]:
    for count in (1, 20):
        with Cluster() as cluster:
            api = cluster.api()
            [job] = submit(api, 1)
            for _ in range(count):
                connection = cluster.enter_context(contextlib.closing(HTTPConnection(api.address, timeout=60)))
                connection.request("GET", f"{job}/events")
                if cluster.enter_context(connection.getresponse()).status != 200:
                    raise SystemExit("a watcher was refused")
            polls = sum(job.rpartition("/")[2] in request.key for request in cluster.store.during(seconds))
        yield f"One job watched by {count}", f"{polls / seconds:.2f} GETs a second", "at most 1"


def idle(seconds: int) -> Iterator[Row]:
    for count in (1, 4):
        with Cluster() as cluster:
            cluster.api()
            for _ in range(count - 1):
                cluster.start("worker")
            # Past the checks that each makes as it starts.
            time.sleep(3)
            requests = cluster.store.during(seconds)
        yield f"Idle for {seconds} s, {processes(count)}", by_kind(requests), "no growth with processes"


def expiry(jobs: int) -> Iterator[Row]:
    ttl = 10
    for count in (1, 4):
        with Cluster() as cluster:
            api = cluster.api("--job-ttl", f"{ttl}s")
            submit(api, jobs)
            worker = cluster.start("worker", "--job-ttl", "1h")
            # No process that would remove a job may run between its end and the start of the count.
            api.process.terminate()
            wait_for(lambda: not cluster.count("pending") and not cluster.count("inputs"), "the jobs to end")
            worker.process.terminate()
            worker.process.wait(60)
            time.sleep(2 * ttl + 2)
            before, stored = len(cluster.store.seen), cluster.count("outcomes")
            with ThreadPoolExecutor(count) as starters:
                list(starters.map(lambda _: cluster.api("--job-ttl", f"{ttl}s"), range(count)))
            wait_for(lambda: not cluster.count("outcomes") and not cluster.count("results"), "the jobs to expire")
            requests = cluster.store.seen[before:]
        yield f"Expiring {stored} jobs, {processes(count)}", by_kind(requests), "no growth with processes"


def drain(jobs: int) -> Iterator[Row]:
    with Cluster() as cluster:
        api = cluster.api()
        submit(api, jobs)
        before, started = len(cluster.store.seen), time.monotonic()
        worker = cluster.start("worker")
        wait_for(lambda: cluster.count("outcomes") == jobs, "the jobs to end")
        seconds, requests = time.monotonic() - started, len(cluster.store.seen) - before
        if cluster.count("results") != jobs:
            raise SystemExit(f"not every job succeeded:\n{worker.log.read_text()[-2000:]}")
        announced = cluster.queue.announcements()
        searches = sum(
            request.query.get("prefix") == "jobs/pending/" and "continuation-token" not in request.query
            for request in cluster.store.seen[before:]
        )
    figures = f"{jobs / seconds:.1f} a second; {requests / jobs:.1f} requests a job"
    yield f"{jobs} jobs of 64x64, one default worker", figures, "at least 20"
    figures = f"{announced.total() - len(announced)} jobs; listings of the backlog: {searches}"
    yield f"Announced again in that drain of {seconds:.0f} s", figures, "none"


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench-store", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run (default: all)")
    parser.add_argument("--quick", action="store_true", help="a tenth of the work, to see that it runs")
    arguments = parser.parse_args()
    scale = 1 if arguments.quick else 10
    clean_up_on_sigterm()
    parts: dict[str, Callable[[], Iterator[Row]]] = {
        "watchers": lambda: watchers(2 * scale),
        "idle": lambda: idle(3 * scale),
        "expiry": lambda: expiry(30 * scale),
        "drain": lambda: drain(400 * scale),
    }
    print("| Work | Measured | Target |\n|---|---|---|")
    for name in dict.fromkeys(arguments.only):
        for row in parts[name]():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
