"""What a shared cache may keep: only assets and the page's files, and those the same for every client."""

import json

import pytest
from cdn_harness import nginx, served
from deployments import result_of, submit
from harness import http, noise, problem, serve
from trees import plant

PNG = noise(16, 16)
ASSET = "/v1/assets/wall.png.dds"
GAME = "https://game.example"
GRPC_TYPES = ["application/grpc", "application/grpc+proto", "application/grpc-web", "application/grpc; charset=utf-8"]

HEADERS = [("Content-Type", kind) for kind in [*GRPC_TYPES, "multipart/form-data; boundary=b", "text/html"]]
HEADERS += [("Origin", site) for site in [GAME, "https://other.example", "null"]]
HEADERS += [
    ("Accept", "application/json"),
    ("Accept-Charset", "utf-16"),
    ("Accept-Encoding", "gzip, br, zstd"),
    ("Accept-Language", "ru"),
    ("Access-Control-Request-Headers", "range"),
    ("Access-Control-Request-Method", "POST"),
    ("Authorization", "Bearer wrong"),
    ("Cache-Control", "no-cache, no-store"),
    ("Content-Encoding", "gzip"),
    ("Cookie", "format=bc1"),
    ("Forwarded", "host=other.example;proto=https"),
    ("Grpc-Encoding", "gzip"),
    ("Grpc-Timeout", "1n"),
    ("Host", "other.example"),
    ("Idempotency-Key", "key"),
    ("If-Match", "*"),
    ("If-Modified-Since", "Wed, 21 Oct 2015 07:28:00 GMT"),
    ("If-None-Match", '"other"'),
    ("If-Range", '"other"'),
    ("Mipforge-Format", "BC1_UNORM"),
    ("Mipforge-Page", "1"),
    ("Pragma", "no-cache"),
    ("Prefer", "return=minimal"),
    ("Range", "lines=1-2"),
    ("Referer", "https://other.example/"),
    ("Sec-Fetch-Site", "cross-site"),
    ("TE", "trailers"),
    ("Traceparent", f"00-{'1' * 32}-{'2' * 16}-01"),
    ("Upgrade", "h2c"),
    ("User-Agent", "grpc-go/1.60.0"),
    ("X-Forwarded-For", "192.0.2.1"),
    ("X-Forwarded-Host", "other.example"),
    ("X-Forwarded-Proto", "https"),
    ("X-HTTP-Method-Override", "HEAD"),
    ("X-Original-URL", "/healthz"),
    ("X-Request-Id", "chosen-by-the-client"),
]


@pytest.fixture(scope="module")
def art(tmp_path_factory):
    folder = tmp_path_factory.mktemp("art")
    plant(folder, {"wall.png": PNG, "floor.png": PNG})
    return folder


@pytest.fixture(scope="module")
def service(art, tmp_path_factory):
    with serve("--origin", art, "--publish", tmp_path_factory.mktemp("out"), "--cors-origin", GAME) as running:
        yield running


def as_cached(reply):
    """All of a reply but what differs each time."""
    each_time = {"date", "server-timing", "mipforge-cache", "x-request-id"}
    headers = {name: value for name, value in reply.headers.lower_items() if name not in each_time}
    return reply.status_code, headers, reply.content


def headers_that_change(server, method, path):
    plain = server.request(method, path)
    assert plain.status_code == 200
    named = plain.headers.get("vary", "").lower().replace(",", " ").split()

    def changes(name, value):
        reply = server.request(method, path, headers={name: value})
        return as_cached(reply) != as_cached(plain) or reply.headers.get("x-request-id") == value

    return [(name, value) for name, value in HEADERS if name.lower() not in named and changes(name, value)]


@pytest.mark.parametrize("flags", [[], ["--cors-origin", GAME], ["--cors-origin", "*"]], ids=["closed", "one", "any"])
def test_no_header_changes_an_asset_unless_vary_names_it(art, flags):
    with serve("--origin", art, *flags) as service:
        assert headers_that_change(service, "GET", ASSET) == []
        assert headers_that_change(service, "HEAD", ASSET) == []


@pytest.mark.parametrize("path", ["/", "/page/app.js"])
def test_no_header_changes_a_file_of_the_page(service, path):
    assert headers_that_change(service, "GET", path) == []


def test_the_first_client_cannot_choose_what_a_cdn_keeps(service):
    url = "/v1/assets/floor.png.dds"
    with nginx(service) as cdn:
        first, second = cdn.get(url, headers={"Content-Type": "application/grpc"}), cdn.get(url)
    assert served(first, "miss") == second.content == service.mips(PNG)
    assert second.headers["x-cache"] == "HIT"


@pytest.mark.parametrize("kind", GRPC_TYPES[:2])
def test_only_a_post_to_a_method_is_grpc(service, kind):
    grpc = {"Content-Type": kind}
    assert service.post(PNG, headers=grpc).content == service.mips(PNG)
    assert service.get("/healthz", headers=grpc).text == "ok\n"
    problem(service.post(b"", ASSET, grpc), 405, "method_not_allowed")
    for method in ["GET", "PUT", "DELETE"]:
        problem(service.request(method, "/grpc.health.v1.Health/Check", headers=grpc), 404, "not_found")
    problem(service.post(bytes(5), "/grpc.health.v1.Health/Check"), 404, "not_found")
    unknown = service.post(bytes(5), "/other.v1.Service/Method", grpc)
    assert (unknown.headers["grpc-status"], unknown.headers["cache-control"]) == ("12", "no-store")


def test_every_other_reply_says_no_store(service):
    job = submit(service, PNG)
    dds = result_of(service, job)
    reads = ["/healthz", "/readyz", "/metrics", "/openapi.json", "/page/setup.json", "/v1/formats", "/v1/stats"]
    reads += [job, f"{job}/result", f"{job}/events", "/v1/assets/none.png.dds", "/v1/assets/", "/page/none.js"]
    replies = [service.request(method, path) for path in reads for method in ("GET", "HEAD")]
    replies += [service.post(dds, path) for path in ("/v1/mips", "/v1/inspect", "/v1/preview", "/v1/jobs", "/")]
    replies += [
        service.post(json.dumps({"format": "rgba8", "width": 8, "height": 8}), "/v1/check"),
        service.post(json.dumps({"Records": []}), "/v1/hooks/storage"),
        service.request("DELETE", job),
        service.request("OPTIONS", ASSET),
        service.get(ASSET, headers={"If-Match": '"other"'}),
        service.get(ASSET, headers={"Range": "bytes=999999-"}),
    ]
    keepable = [reply.request for reply in replies if reply.headers.get("cache-control") != "no-store"]
    assert [(request.method, request.path_url) for request in keepable] == []


def test_the_admin_port_says_no_store():
    with serve("--admin-listen", "127.0.0.1:0") as server:
        for path in ["/healthz", "/readyz", "/metrics"]:
            assert http.get(server.admin_url + path, timeout=30).headers.get("cache-control") == "no-store"
