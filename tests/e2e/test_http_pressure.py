"""A full server, and clients that leave, stall or never read."""

import contextlib
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import noise, problem, serve, solid, wait_for
from workloads import (
    ONE_THREAD,
    SLOW,
    connect,
    endless,
    hard_to_encode,
    reply_on,
    sending,
    wait_until_busy,
    wait_until_idle,
)

PNG = noise(16, 16)


@pytest.fixture
def narrow():
    """Room for one running request and one waiting."""
    with serve("--workers", 1, "--queue-size", 1, env=ONE_THREAD) as server:
        yield server


@contextlib.contextmanager
def filled(server):
    with sending(server, endless(), **SLOW):
        wait_until_busy(server)
        with sending(server, PNG):
            wait_for(lambda: server.metric("queue_depth") == 1, "a request to queue")
            yield


def test_a_full_queue_says_when_to_retry_and_recovers(narrow):
    with filled(narrow):
        # The large body is far more than the socket buffers take, and is sent before any reply is read.
        for body in (PNG, bytes(48 << 20)):
            reply = narrow.post(body)
            problem(reply, 429, "overloaded")
            assert int(reply.headers["retry-after"]) > 0
        assert narrow.get("/healthz").ok and narrow.get("/v1/formats").ok
        assert narrow.metric("refusals_total", code="overloaded") == 2
    wait_until_idle(narrow)
    assert narrow.mips(PNG)


def test_a_full_queue_does_not_give_advice_that_fails(narrow):
    with filled(narrow):
        if "/v1/jobs" in narrow.post(PNG).json()["detail"]:
            reply = narrow.post(PNG, "/v1/jobs")
            assert reply.status_code == 202, reply.text


def test_a_client_that_asks_first_is_refused_before_it_sends(narrow):
    expect = {"Expect": "100-continue"}
    for length, options, status in [(3 << 30, {}, b"413"), (1000, {"fliter": "box"}, b"400")]:
        with sending(narrow, b"", length, expect, **options) as connection:
            assert connection.recv(12) == b"HTTP/1.1 " + status
    with sending(narrow, b"", len(PNG), expect) as connection:
        assert connection.recv(100).startswith(b"HTTP/1.1 100")
        connection.sendall(PNG)
        assert reply_on(connection)[0] == 200


def test_work_is_dropped_when_its_client_leaves(narrow):
    with filled(narrow):
        pass
    wait_until_idle(narrow)
    assert narrow.metric("jobs_total", outcome="cancelled") >= 1
    assert narrow.metric("texels_total") <= 16 * 16
    assert any(line["message"] == "client left" for line in narrow.logs())


def test_abandoned_uploads_give_their_places_back(narrow):
    for _ in range(4):
        with sending(narrow, PNG[:100], len(PNG)):
            wait_for(lambda: narrow.metric("reserved_bytes") > 0, "the upload to be admitted")
        wait_until_idle(narrow)
    assert narrow.mips(PNG)


def test_a_small_texture_does_not_wait_for_large_ones():
    with serve("--workers", 3, env=ONE_THREAD) as server, contextlib.ExitStack() as large:
        for _ in range(3):
            large.enter_context(sending(server, endless(), **SLOW))
        wait_for(lambda: server.metric("workers", state="busy") + server.metric("queue_depth") == 3, "the large ones")
        assert server.mips(noise(512, 512))
        assert server.metric("jobs_total") == 1


def test_a_small_texture_does_not_wait_for_slow_compression():
    with serve("--workers", 3, env=ONE_THREAD) as server, contextlib.ExitStack() as slow:
        for _ in range(3):
            slow.enter_context(sending(server, hard_to_encode(1024, 1024), **SLOW))
        wait_for(lambda: server.metric("workers", state="busy") + server.metric("queue_depth") == 3, "the slow ones")
        assert server.mips(PNG)
        assert server.metric("jobs_total") == 1


def test_a_tight_memory_budget_gives_right_answers_or_429():
    source = noise(1024, 1024)
    with serve("--memory-budget", "24MiB") as server, ThreadPoolExecutor(8) as clients:
        expected = server.mips(source)
        for reply in clients.map(server.post, [source] * 24):
            assert reply.content == expected if reply.ok else problem(reply, 429, "overloaded")
        wait_until_idle(server)
        assert server.mips(source) == expected


@pytest.fixture(scope="module")
def impatient():
    with serve("--client-timeout", "1s") as server:
        yield server


def test_a_stalled_upload_is_ended(impatient):
    with sending(impatient, PNG[:100], len(PNG)) as connection:
        status, body = reply_on(connection)
        assert (status, json.loads(body)["code"]) == (408, "request_timeout")
        wait_until_idle(impatient)


def test_a_request_that_stalls_in_its_headers_is_ended(impatient):
    with connect(impatient) as connection:
        connection.sendall(b"POST /v1/mips HTTP/1.1\r\nHost: a\r\nContent-Le")
        connection.settimeout(15)
        with contextlib.suppress(ConnectionResetError):
            assert connection.recv(12) in (b"", b"HTTP/1.1 408")


def test_a_client_that_never_reads_does_not_keep_its_reply_in_memory(impatient):
    with sending(impatient, solid(2048, 2048)) as connection:
        assert connection.recv(12) == b"HTTP/1.1 200"
        wait_until_idle(impatient)
    assert impatient.mips(PNG)


def test_long_work_is_not_taken_for_a_stalled_client():
    with serve("--client-timeout", "1s", env=ONE_THREAD) as server, sending(server, endless(), **SLOW) as connection:
        connection.settimeout(2)
        with pytest.raises(TimeoutError):
            connection.recv(1)
