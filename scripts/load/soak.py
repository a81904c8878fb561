"""Overloads and mistreats a server on loopback, under a memory cap, and checks how it holds up."""

import argparse
import contextlib
import random
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from pathlib import Path

from .cases import Case, make_cases, pick
from .clients import PATIENCE, PROTOCOLS, Answer, Manner
from .processes import MIB, Server, cgroup_wrapper, clean_up_on_sigterm, eventually, messages, serve

WORKERS, QUEUE_SIZE, CLIENT_TIMEOUT = 3, 8, 5
CLIENTS = 2 * (WORKERS + QUEUE_SIZE)
BUDGET = 256 * MIB
# A software adapter's compiler, and its "video" memory, are in the process too.
CAPS = {"cpu": 2 * BUDGET, "gpu": 4 * BUDGET}
LARGE_SIDES = {"cpu": 2048, "gpu": 1280}
MANNERS = dict.fromkeys(Manner, 2) | {Manner.PLAIN: 88, Manner.STALLS: 1, Manner.NEVER_READS: 1}
LONGEST_PROBE, LONGEST_SMALL_WAIT = 5, 10
MOST_ABANDONED = 100


class Soak:
    def __init__(self, server: Server, cases: list[Case], cap: int) -> None:
        self.server, self.cases, self.cap = server, cases, cap
        self.over, self.lock = threading.Event(), threading.Lock()
        self.failures: Counter[str] = Counter()
        self.answers: Counter[str] = Counter()
        self.tried: Counter[tuple[str, Manner]] = Counter()
        self.converted: set[str] = set()
        self.seconds: defaultdict[str, list[float]] = defaultdict(list)
        self.rss: list[int] = []
        self.most_reserved = 0.0
        self.abandoned: deque[Callable[[], object]] = deque()

    def check(self, holds: object, failure: str) -> None:
        if not holds:
            with self.lock:
                self.failures[failure] += 1

    def abandon(self, close: Callable[[], object]) -> None:
        """Connections that are never read stay open, so that only the server can free their memory."""
        self.abandoned.append(close)
        if len(self.abandoned) > MOST_ABANDONED:
            self.abandoned.popleft()()

    def send(self, protocol: str, case: Case, manner: Manner) -> str:
        started = time.monotonic()
        try:
            answer = PROTOCOLS[protocol](self.server.address, case, manner, self.abandon)
        except Exception as error:
            answer = Answer(repr(error))
        allowed = ("overloaded", "left", *(("request_timeout",) if manner is Manner.STALLS else case.refusals))
        right = answer.code == "ok" and answer.digest == case.digests.get(answer.backend)
        what = "the wrong bytes" if answer.code == "ok" else answer.code
        self.check(right or answer.code in allowed, f"{case.name} over {protocol} ({manner.value}) got {what}")
        with self.lock:
            self.answers[answer.code] += 1
            self.tried[protocol, manner] += 1
            if right and manner is Manner.PLAIN:
                self.converted |= {case.kind, protocol}
                self.seconds[case.kind].append(time.monotonic() - started)
        return answer.code

    def client(self, number: int) -> None:
        chance, protocol = random.Random(number), list(PROTOCOLS)[number % 2]
        # The first requests go through every manner, so that a short run has them all.
        manner = list(Manner)[number // 2 % len(Manner)]
        while not self.over.is_set():
            needs_large = manner in (Manner.NEVER_READS, Manner.LEAVES_READING, Manner.LEAVES_WAITING)
            case = pick(self.cases, chance, "large" if needs_large else None)
            if self.send(protocol, case, manner) == "overloaded":
                self.over.wait(chance.uniform(0.1, 0.4))
            manner = chance.choices(list(MANNERS), list(MANNERS.values()))[0]

    def time_small_textures(self) -> None:
        """From the first try to the answer, so that being refused counts as waiting."""
        chance = random.Random(0)
        while not self.over.wait(0.2):
            started, protocol = time.monotonic(), chance.choice(list(PROTOCOLS))
            while self.send(protocol, self.cases[0], Manner.PLAIN) == "overloaded" and not self.over.wait(0.05):
                pass
            self.seconds["small with retries"].append(time.monotonic() - started)

    def probe(self) -> None:
        while not self.over.wait(0.1):
            try:
                for path in ["/healthz", "/readyz"]:
                    started = time.monotonic()
                    self.server.get(path, LONGEST_PROBE)
                    self.seconds["probe"].append(time.monotonic() - started)
                self.most_reserved = max(self.most_reserved, self.server.metric("reserved_bytes"))
            except Exception as error:
                self.check(False, f"a probe failed: {error!r}")

    def watch_memory(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and self.server.process.poll() is None:
            self.rss.append(self.server.memory())
            self.enforce_cap()
            time.sleep(0.05)

    def enforce_cap(self) -> None:
        if self.server.memory("VmHWM") > self.cap:
            self.server.process.kill()
            self.server.process.wait()
            self.check(False, "the watchdog killed the server for passing the memory cap")

    def run(self, seconds: float) -> None:
        threads = [threading.Thread(target=self.client, args=[number], daemon=True) for number in range(CLIENTS)]
        threads += [threading.Thread(target=task, daemon=True) for task in [self.time_small_textures, self.probe]]
        for thread in threads:
            thread.start()
        try:
            self.watch_memory(seconds)
        finally:
            self.over.set()

        def all_answered() -> bool:
            self.enforce_cap()
            return not any(thread.is_alive() for thread in threads)

        self.check(eventually(all_answered, PATIENCE + 10), "a client was left hanging")
        self.check(self.server.process.poll() is None, f"the server ended with status {self.server.process.poll()}")

    def judge(self) -> dict[str, str]:
        """Checks what needs the whole run, and returns the figures."""
        server, waits = self.server, self.seconds["small with retries"]
        # Each of the abandoned may still get a turn, and then hold its memory for the timeout.
        eventually(lambda: server.metric("reserved_bytes") == 0, 6 * CLIENT_TIMEOUT)
        reserved = server.metric("reserved_bytes")
        self.check(reserved == 0, f"{reserved:.0f} bytes stayed reserved")
        self.check(self.most_reserved <= BUDGET, "reserved bytes passed the budget")
        self.check(self.send("HTTP", self.cases[0], Manner.PLAIN) == "ok", "the idle server refused a small texture")
        self.check(self.answers["overloaded"], "the server was never overloaded")
        for missing in {"small", "medium", "large", *PROTOCOLS} - self.converted:
            self.check(False, f"no {missing} request was ever converted")
        self.check(max(waits, default=0) < LONGEST_SMALL_WAIT, f"a small texture waited over {LONGEST_SMALL_WAIT} s")
        self.check(median(self.seconds["small"]) < median(self.seconds["large"]) / 2, "small waited as long as large")
        # The first third is for pools to fill.
        third = len(self.rss) // 3
        middle, last = median(self.rss[third : 2 * third]), median(self.rss[2 * third :])
        self.check(last <= middle * 1.1 + 32 * MIB, "resident memory kept growing")
        self.check("panicked" not in server.log.read_text(), "the server logged a panic")
        manners = {manner: sum(self.tried[protocol, manner] for protocol in PROTOCOLS) for manner in Manner}
        return {
            "Requests": ", ".join(f"{count} {manner.value}" for manner, count in manners.items()),
            "Answers": ", ".join(f"{count} {code}" for code, count in self.answers.most_common()),
            **{f"Time, {name}": spread(times) for name, times in sorted(self.seconds.items()) if name != "bad"},
            "Reserved, most and at the end": f"{self.most_reserved / MIB:.0f} and {reserved / MIB:.0f} MiB",
            "RSS, median of middle and last third": f"{middle / MIB:.0f} and {last / MIB:.0f} MiB",
            "RSS, peak and idle": f"{server.memory('VmHWM') / MIB:.0f} and {server.memory() / MIB:.0f} MiB",
        }


def median(values: list[float] | list[int]) -> float:
    return statistics.median(values) if values else 0


def spread(seconds: list[float]) -> str:
    ms = sorted(value * 1000 for value in seconds) or [0]
    return f"median {median(ms):.0f} ms, 99% {ms[len(ms) * 99 // 100]:.0f} ms, worst {ms[-1]:.0f} ms"


def soak_backend(backend: str, seconds: float) -> bool:
    cases, cap = make_cases(LARGE_SIDES[backend]), CAPS[backend]
    with tempfile.TemporaryDirectory() as folder:
        for case in cases:
            case.learn_answer("cpu", Path(folder))
            case.learn_answer(backend, Path(folder))
    wrapper = cgroup_wrapper(cap)
    print(f"\n{backend}: {CLIENTS} clients for {seconds:.0f} s on {WORKERS} workers and a queue of {QUEUE_SIZE};")
    print(
        f"budget {BUDGET // MIB} MiB, capped at {cap // MIB} MiB by a {'cgroup' if wrapper else 'watchdog'}\n",
        flush=True,
    )
    flags = ["--workers", WORKERS, "--queue-size", QUEUE_SIZE, "--memory-budget", BUDGET]
    with serve(*flags, f"--client-timeout={CLIENT_TIMEOUT}s", backend=backend, wrapper=wrapper) as server:
        soak = Soak(server, cases, cap)
        # A GPU's pipelines are compiled first.
        soak.check(eventually(server.is_ready, 120), "the server never became ready")
        soak.run(seconds)
        if server.process.poll() is None:
            print("| Figure | Value |\n|---|---|")
            for name, value in soak.judge().items():
                print(f"| {name} | {value} |")
        for close in soak.abandoned:
            with contextlib.suppress(OSError):
                close()
    # The server's death comes first, since all else follows from it.
    for failure in sorted(soak.failures, key=lambda failure: "the server" not in failure)[:30]:
        print(f"FAILED ({soak.failures[failure]}x): {failure}")
    return not soak.failures


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="of load, over all back ends (default: 600)")
    parser.add_argument("--backend", choices=CAPS, help="only this one (default: both)")
    arguments = parser.parse_args()
    clean_up_on_sigterm()
    messages()
    backends = [arguments.backend] if arguments.backend else list(CAPS)
    passed = [soak_backend(backend, arguments.seconds / len(backends)) for backend in backends]
    print("\nPassed." if all(passed) else "\nFailed.")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
