"""The result cache: its bound, restarts, damage, and hits under load."""

import contextlib
import shutil

import pytest
from cdn_harness import conversions, send, served, web_origin
from harness import noise, problem, serve, solid, wait_for
from workloads import endless

PNG = noise(128, 128)
RESULT_BYTES = 128 * 128 * 4 * 4 // 3


def url(number):
    return f"/v1/assets/{number}.png.dds"


def entries(data_dir):
    return [path for path in (data_dir / "cache").rglob("*") if path.is_file()]


@pytest.fixture
def origin():
    with web_origin() as running:
        running.files |= {f"/{number}.png": PNG for number in range(10)}
        yield running


def test_the_cache_stays_within_its_bound_and_keeps_what_is_used(origin, tmp_path):
    bound = RESULT_BYTES * 7 // 2
    with serve("--origin", origin.url, "--cache-size", bound, data_dir=tmp_path) as service:
        service.get(url(0))
        for number in range(1, 10):
            assert served(service.get(url(number)), "miss") == served(service.get(url(0)), "hit")
            assert sum(path.stat().st_size for path in entries(tmp_path)) <= service.metric("cache_bytes") <= bound
        served(service.get(url(9)), "hit")
        served(service.get(url(1)), "miss")
    with serve("--origin", origin.url, "--cache-size", RESULT_BYTES * 3 // 2, data_dir=tmp_path):
        assert len(entries(tmp_path)) == 1


@pytest.mark.parametrize("size", ["0", "16KiB"])
def test_a_result_that_the_cache_cannot_hold_is_still_served(origin, tmp_path, size):
    with serve("--origin", origin.url, "--cache-size", size, data_dir=tmp_path) as service:
        assert served(service.get(url(0)), "miss") == served(service.get(url(0)), "miss") == service.mips(PNG)
        assert entries(tmp_path) == []


def test_results_survive_a_kill_and_an_absent_origin(origin, tmp_path):
    with serve("--origin", origin.url, data_dir=tmp_path) as service:
        first = service.get(url(0))
    with serve("--origin", origin.url, "--revalidate-after", "1h", data_dir=tmp_path) as service:
        again = service.get(url(0))
        assert served(again, "hit") == first.content
        for name in ["etag", "mipforge-format", "mipforge-mip-levels", "mipforge-color-space", "mipforge-alpha"]:
            assert again.headers[name] == first.headers[name]
        assert (conversions(service), len(origin.seen)) == (0, 1)
    origin.stop()
    with serve("--origin", origin.url, "--revalidate-after", "0s", data_dir=tmp_path) as service:
        assert served(service.get(url(0)), "stale") == first.content


def test_another_origin_does_not_get_this_ones_results(origin, tmp_path):
    origin.files["/other/0.png"] = solid(8, 8)
    for base, png in [(origin.url, PNG), (f"{origin.url}/other", solid(8, 8))]:
        with serve("--origin", base, data_dir=tmp_path) as service:
            assert served(service.get(url(0)), "miss") == service.mips(png)


def flip(path, at):
    content = bytearray(path.read_bytes())
    content[at] ^= 1
    path.write_bytes(content)


DAMAGE = [
    lambda path: flip(path, 5000),
    lambda path: flip(path, -60),
    lambda path: path.write_bytes(path.read_bytes()[:5000]),
    lambda path: path.write_bytes(b""),
    lambda path: path.unlink(),
    lambda path: shutil.rmtree(path.parent),
]


def test_an_entry_damaged_while_serving_is_a_miss(origin, tmp_path):
    with serve("--origin", origin.url, data_dir=tmp_path) as service:
        service.get(url(0))
        for damage in DAMAGE:
            dds = service.mips(PNG)
            assert served(service.get(url(0)), "hit") == dds
            damage(*entries(tmp_path))
            assert served(service.get(url(0)), "miss") == dds


def test_an_entry_damaged_between_runs_is_a_miss(origin, tmp_path):
    for damage in [*DAMAGE, lambda path: None]:
        with serve("--origin", origin.url, data_dir=tmp_path) as service:
            assert served(service.get(url(0)), "miss") == served(service.get(url(0)), "hit") == service.mips(PNG)
        damage(*entries(tmp_path))


def test_a_result_of_several_chunks_streams_whole_and_in_ranges(origin):
    origin.files["/0.png"] = noise(1024, 1024)
    with serve("--origin", origin.url) as service:
        dds = served(service.get(url(0)), "miss")
        assert served(service.get(url(0)), "hit") == dds
        assert service.get(url(0), headers={"Range": "bytes=1000001-5000000"}).content == dds[1000001:5000001]


@pytest.mark.parametrize(("revalidate_after", "state"), [("1h", "hit"), ("0s", "revalidated")])
def test_a_cached_result_is_served_while_every_worker_is_busy(origin, revalidate_after, state):
    flags = ["--workers", 1, "--queue-size", 2, "--revalidate-after", revalidate_after]
    with serve("--origin", origin.url, *flags) as service, contextlib.ExitStack() as clients:
        dds = service.get(url(0)).content
        for _ in range(3):
            client = send(service, "/v1/mips?format=bc7&quality=best", "POST", endless())
            clients.callback(client.close)
        wait_for(lambda: service.metric("queue_depth") == 2, "a full queue")
        problem(service.get(url(1)), 429, "overloaded")
        assert served(service.get(url(0)), state) == dds
        assert service.metric("queue_depth") > 0


def test_a_cached_result_is_served_while_misses_wait_for_the_origin(origin):
    flags = ["--workers", 1, "--revalidate-after", "0s", "--origin-timeout", "120s"]
    with serve("--origin", origin.url, *flags) as service, contextlib.ExitStack() as clients:
        dds = service.get(url(0)).content
        misses = range(100, 400)
        for number in misses:
            origin.hold(f"/{number}.png")
            clients.callback(send(service, url(number)).close)
        wait_for(
            lambda: len(origin.seen) - 1 + service.metric("refusals_total") == len(misses),
            "each miss to be fetching or refused",
        )
        assert service.mips(PNG) == dds
        reply = service.get(url(0))
        assert reply.status_code == 200, reply.text
        assert reply.content == dds
