"""Origins of each kind: those that change or misbehave, and paths that try to leave them."""

import os
import time
from email.utils import formatdate
from urllib.parse import quote

import pytest
from cdn_harness import conversions, get_verbatim, nginx, served, web_origin
from harness import noise, problem, serve, solid, wait_for

OLD, NEW = noise(32, 32, 1), noise(32, 32, 2)
WALL = "/v1/assets/wall.png.dds"
ALWAYS_ASK = ["--revalidate-after", "0s"]
ESCAPES = [
    "../secret.png",
    "a/../../secret.png",
    "%2e%2e/secret.png",
    "..%2fsecret.png",
    "%2E%2E%2Fsecret.png",
    "%252e%252e%252fsecret.png",
    "..%5csecret.png",
    "..;/secret.png",
    "../secret.png%00.png",
    "%c0%ae%c0%ae/secret.png",
]


@pytest.fixture
def origin():
    with web_origin() as running:
        running.files["/art/wall.png"] = OLD
        yield running


@pytest.fixture
def service(origin):
    with serve("--origin", f"{origin.url}/art", "--max-upload", "1MiB", *ALWAYS_ASK) as running:
        yield running


@pytest.fixture
def cdn(service):
    with nginx(service) as running:
        yield running


def unlabelled(png):
    return lambda request: request.reply(200, png)


def dated(png, modified, now):
    """A server that has dates and no ETags."""
    headers = {"Last-Modified": formatdate(modified, usegmt=True), "Date": formatdate(now, usegmt=True)}

    def answer(request):
        unchanged = request.headers["If-Modified-Since"] == headers["Last-Modified"]
        request.reply(304 if unchanged else 200, b"" if unchanged else png, headers)

    return answer


@pytest.mark.parametrize(
    ("old", "new"),
    [(OLD, NEW), (dated(OLD, 1000, 5000), dated(NEW, 2000, 5000)), (unlabelled(OLD), unlabelled(NEW))],
    ids=["etag", "date", "no validator"],
)
def test_a_source_is_converted_again_only_when_it_changes(origin, service, old, new):
    origin.files["/art/wall.png"] = old
    assert served(service.get(WALL), "miss") == served(service.get(WALL), "revalidated")
    assert conversions(service) == 1
    origin.files["/art/wall.png"] = new
    assert served(service.get(WALL), "miss") == service.mips(NEW)


def test_a_source_saved_twice_in_one_second_is_not_stuck(origin, service):
    # RFC 9110, 8.8.2.2: a date no older than the reply does not identify a version.
    now = time.time()
    origin.files["/art/wall.png"] = dated(OLD, now, now)
    served(service.get(WALL), "miss")
    origin.files["/art/wall.png"] = dated(NEW, now, now + 60)
    assert service.get(WALL).headers["etag"] == service.post(NEW).headers["etag"]


def test_an_origin_that_is_down_gives_stale_or_502(origin, service, cdn):
    dds = served(service.get(WALL), "miss")
    origin.stop()
    assert served(cdn.get(WALL), "stale") == dds
    assert service.metric("cache_stale_total") == 1
    refusal = problem(cdn.get("/v1/assets/floor.png.dds"), 502, "origin_failed")
    assert str(origin.server_port) not in refusal["detail"]


def test_stale_ends_when_the_origin_recovers(origin, service):
    dds = service.get(WALL).content
    origin.files["/art/wall.png"] = lambda request: request.reply(503)
    assert served(service.get(WALL), "stale") == dds
    origin.files["/art/wall.png"] = NEW
    assert served(service.get(WALL), "miss") == service.mips(NEW)


def test_a_withdrawn_source_does_not_come_back_as_stale(origin, service):
    service.get(WALL)
    del origin.files["/art/wall.png"]
    problem(service.get(WALL), 404, "not_found")
    origin.stop()
    problem(service.get(WALL), 502, "origin_failed")


def test_a_slow_origin_gives_stale_or_504(origin):
    def stall_midway(request):
        request.reply(200, OLD[:100], {"Content-Length": len(OLD)})
        gate.wait(120)

    with serve("--origin", f"{origin.url}/art", "--origin-timeout", "1s", *ALWAYS_ASK) as service:
        dds = wait_for(lambda: service.get(WALL), "a first fetch within the limit").content
        gate = origin.hold("/art/wall.png")
        origin.files["/art/half.png"] = stall_midway
        with nginx(service) as cdn:
            assert served(cdn.get(WALL), "stale") == dds
            problem(cdn.get(f"{WALL}?format=bc1"), 504, "timed_out")
            problem(cdn.get("/v1/assets/half.png.dds"), 504, "timed_out")
        wait_for(lambda: service.metric("reserved_bytes") == 0, "the memory to be given back")


def test_a_reply_that_breaks_off_is_502(origin, cdn):
    origin.files["/art/wall.png"] = lambda request: request.reply(200, OLD[:100], {"Content-Length": len(OLD)})
    problem(cdn.get(WALL), 502, "origin_failed")


@pytest.mark.parametrize("length", [2 << 20, 1 << 40, None], ids=["announced", "absurd", "unannounced"])
def test_a_source_that_is_too_large_is_413(origin, service, cdn, length):
    body = OLD.ljust(2 << 20, b"\0")
    origin.files["/art/wall.png"] = lambda request: request.reply(200, body, {"Content-Length": length})
    problem(cdn.get(WALL), 413, "too_large")
    wait_for(lambda: service.metric("reserved_bytes") == 0, "the memory to be given back")


def test_redirects_are_followed_only_within_the_origin(origin, service, cdn):
    def redirect(location):
        origin.files["/art/moved.png"] = lambda request: request.reply(302, headers={"Location": location})
        return cdn.get("/v1/assets/moved.png.dds")

    with web_origin() as other:
        other.files["/art/wall.png"] = origin.files["/secret.png"] = origin.files["/artful/wall.png"] = NEW
        for location in [
            f"{other.url}/art/wall.png",
            f"{other.url.removeprefix('http:')}/art/wall.png",
            f"{origin.url}@127.0.0.1:{other.server_port}/art/wall.png",
            "/secret.png",
            "/artful/wall.png",
            "/art/..%2fsecret.png",
            "/art/moved.png",
        ]:
            problem(redirect(location), 502, "origin_failed")
        assert other.seen == []
    assert set(origin.seen) == {"/art/moved.png"}
    assert redirect("/art/wall.png").content == service.mips(OLD)


def test_no_path_leaves_a_web_origin(origin, service):
    with web_origin() as other:
        host = other.url.removeprefix("http://")
        for path in [*ESCAPES, f"/{host}/a.png", f"{other.url}/a.png", f"@{host}/a.png", "a%0d%0aHost:%20b.png"]:
            assert get_verbatim(service, f"/v1/assets/{path}")[0] in (400, 404), path
        assert other.seen == []
    assert all(path.startswith("/art/") and "secret" not in path for path in origin.seen)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "art/a").mkdir(parents=True)
    (tmp_path / "art/wall.png").write_bytes(OLD)
    (tmp_path / "secret.png").write_bytes(NEW)
    return tmp_path / "art"


def test_a_folder_origin_notices_a_change_that_keeps_size_and_date(folder):
    wall, (red, blue) = folder / "wall.png", [solid(8, 8, texel).ljust(500) for texel in [(255, 0, 0), (0, 0, 255)]]
    wall.write_bytes(red)
    with serve("--origin", folder, *ALWAYS_ASK) as service:
        assert served(service.get(WALL), "miss") == served(service.get(WALL), "revalidated") == service.mips(red)
        before = wall.stat()
        wall.write_bytes(blue)
        os.utime(wall, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert served(service.get(WALL), "miss") == service.mips(blue)
        wall.unlink()
        problem(service.get(WALL), 404, "not_found")


def test_no_path_or_link_leaves_a_folder_origin(folder):
    secret = folder.parent / "secret.png"
    (folder.parent / "artful").mkdir()
    (folder.parent / "artful/wall.png").write_bytes(NEW)
    links = {"in.png": "wall.png", "out.png": secret, "up": "..", "near.png": "../artful/wall.png", "gone.png": "no"}
    for name, target in links.items():
        (folder / name).symlink_to(target)
    os.mkfifo(folder / "pipe.png")
    with serve("--origin", folder) as service:
        assert service.get("/v1/assets/in.png.dds").content == service.mips(OLD)
        for name in ["out.png", "up/secret.png", "near.png", "gone.png", "pipe.png", "a", "wall.png/b", "n" * 300]:
            assert str(folder) not in problem(service.get(f"/v1/assets/{name}"), 404, "not_found")["detail"]
        for path in [*ESCAPES, secret, quote(str(secret), safe="")]:
            assert get_verbatim(service, f"/v1/assets/{path}")[0] in (400, 404), path


def test_an_s3_origin(s3):
    bucket, odd = s3.new_bucket(), "a b/100% #1?+[я].png"
    for key in ["art/wall.png", f"art/{odd}", "secret.png"]:
        s3.client.put_object(Bucket=bucket, Key=key, Body=OLD)
    with serve("--origin", f"s3://{bucket}/art", *ALWAYS_ASK, env=s3.env) as service:
        assert served(service.get(WALL), "miss") == served(service.get(WALL), "revalidated") == service.mips(OLD)
        assert get_verbatim(service, f"/v1/assets/{quote(odd)}.dds") == (200, service.mips(OLD))
        for path in ESCAPES:
            assert get_verbatim(service, f"/v1/assets/{path}")[0] in (400, 404), path
        s3.client.put_object(Bucket=bucket, Key="art/wall.png", Body=NEW)
        assert served(service.get(WALL), "miss") == service.mips(NEW)
        s3.client.delete_object(Bucket=bucket, Key="art/wall.png")
        problem(service.get(WALL), 404, "not_found")


def test_an_s3_origin_that_is_down_is_502(origin):
    origin.stop()
    with serve("--origin", "s3://art", env={"AWS_ENDPOINT_URL": origin.url}) as service:
        problem(service.get(WALL), 502, "origin_failed")


def test_without_an_origin_there_are_no_assets(server):
    assert "--origin" in problem(server.get(WALL), 404, "not_found")["detail"]
