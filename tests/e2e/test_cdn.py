"""Pull-through as a client sees it: directly, and through nginx with the shipped configuration."""

import contextlib
import itertools
from types import SimpleNamespace

import pytest
from cdn_harness import conversions, everything_sent, get_verbatim, nginx, send, served, web_origin
from harness import noise, problem, serve, wait_for

SEEDS = itertools.count()
GAME = "https://game.example"


@pytest.fixture(scope="module")
def stack():
    with web_origin() as origin, serve("--origin", origin.url, "--cors-origin", GAME) as service, nginx(service) as cdn:
        yield SimpleNamespace(origin=origin, service=service, cdn=cdn)


@pytest.fixture(params=["service", "cdn"])
def front(request, stack):
    return getattr(stack, request.param)


@pytest.fixture
def asset(stack):
    """A source that no cache has seen."""
    seed = next(SEEDS)
    path, png = f"/walls/{seed}.png", noise(64, 64, seed)
    stack.origin.files[path] = png
    return SimpleNamespace(path=path, url=f"/v1/assets{path}.dds", png=png, dds=stack.service.mips(png))


def test_a_miss_then_hits_in_both_caches(stack, asset):
    before = conversions(stack.service)
    miss, hit = stack.cdn.get(asset.url), stack.cdn.get(asset.url)
    assert served(miss, "miss") == hit.content == asset.dds
    assert (miss.headers["x-cache"], hit.headers["x-cache"]) == ("MISS", "HIT")
    assert hit.headers["content-type"] == "image/vnd-ms.dds"
    assert hit.headers["cache-control"] == "public, max-age=3600"
    assert hit.headers["mipforge-mip-levels"] == "7"
    assert served(stack.service.get(asset.url), "hit") == asset.dds
    assert served(stack.service.get(asset.url.removesuffix(".dds")), "hit") == asset.dds
    assert (stack.origin.seen.count(asset.path), conversions(stack.service) - before) == (1, 1)
    assert hit.headers["etag"] == stack.service.post(asset.png).headers["etag"]


def test_each_set_of_options_has_its_own_result(stack, front, asset):
    for options in [{"format": "bc1"}, {"format": "bc1", "mip_levels": 2}, {}]:
        assert front.get(asset.url, params=options).content == stack.service.mips(asset.png, **options)


def test_spellings_of_the_same_options_share_a_result(stack, asset):
    served(stack.service.get(f"{asset.url}?format=bc1&feature_level=10_0"), "miss")
    for query in ["feature_level=10_0&format=bc1", "format=BC1&feature_level=10_0", "format=dxt1&feature_level=10.0"]:
        assert stack.service.get(f"{asset.url}?{query}").headers["mipforge-cache"] == "hit", query


def test_a_known_etag_gives_304(front, asset):
    etag = front.get(asset.url).headers["etag"]
    assert etag.startswith('"')
    for known in [etag, f'"other", W/{etag}']:
        reply = front.get(asset.url, headers={"If-None-Match": known})
        assert (reply.status_code, reply.content, reply.headers["etag"]) == (304, b"", etag)
        assert reply.headers["cache-control"] == "public, max-age=3600"
    assert front.get(asset.url, headers={"If-None-Match": '"other"'}).content == asset.dds


def test_ranges_on_a_miss_and_on_hits(front, asset):
    size = len(asset.dds)
    for spec, first, end in [("100-16999", 100, 17000), ("-84", size - 84, size), ("0-3", 0, 4), ("9-999999", 9, size)]:
        reply = front.get(asset.url, headers={"Range": f"bytes={spec}"})
        assert (reply.status_code, reply.content) == (206, asset.dds[first:end])
        assert reply.headers["content-range"] == f"bytes {first}-{end - 1}/{size}"
    assert front.get(asset.url).content == asset.dds


def test_a_range_past_the_end_is_an_uncached_416(front, asset):
    reply = front.get(asset.url, headers={"Range": f"bytes={len(asset.dds)}-"})
    assert (reply.status_code, reply.headers["content-range"]) == (416, f"bytes */{len(asset.dds)}")
    assert "no-store" in reply.headers["cache-control"]
    assert front.get(asset.url).content == asset.dds


def test_if_range_resumes_only_the_same_version(front, asset):
    etag = front.get(asset.url).headers["etag"]
    resumed = front.get(asset.url, headers={"Range": "bytes=500-", "If-Range": etag})
    assert (resumed.status_code, resumed.content) == (206, asset.dds[500:])
    for other in ['"other"', f"W/{etag}", "Wed, 21 Oct 2015 07:28:00 GMT"]:
        whole = front.get(asset.url, headers={"Range": "bytes=500-", "If-Range": other})
        assert (whole.status_code, whole.content) == (200, asset.dds)


def test_head_has_the_headers_of_get_and_no_body(front, asset):
    head, get = front.request("HEAD", asset.url), front.get(asset.url)
    assert (head.status_code, get.content) == (200, asset.dds)
    for name in ["etag", "content-length", "content-type", "cache-control", "accept-ranges", "mipforge-format"]:
        assert head.headers[name] == get.headers[name]
    assert everything_sent(front, f"HEAD {asset.url}").partition(b"\r\n\r\n")[2] == b""


def test_fifty_first_requests_cause_one_fetch_and_one_conversion(stack, front, asset):
    gate, before = stack.origin.hold(asset.path), conversions(stack.service)
    answered = stack.service.metric("requests_total", status=200)
    with contextlib.ExitStack() as opened:
        clients = [opened.enter_context(contextlib.closing(send(front, asset.url))) for _ in range(50)]
        wait_for(lambda: asset.path in stack.origin.seen, "the fetch")
        gate.set()
        assert [client.getresponse().read() for client in clients] == [asset.dds] * 50
    if front is stack.cdn:
        # The allowance is for this test's own scrapes.
        assert stack.service.metric("requests_total", status=200) - answered < 5
    assert (stack.origin.seen.count(asset.path), conversions(stack.service) - before) == (1, 1)


def test_the_result_is_kept_when_the_first_client_gives_up(stack, asset):
    gate = stack.origin.hold(asset.path)
    with contextlib.closing(send(stack.service, asset.url)):
        wait_for(lambda: asset.path in stack.origin.seen, "the fetch")
    gate.set()
    assert stack.service.get(asset.url).content == asset.dds
    assert stack.origin.seen.count(asset.path) == 1


def test_errors_are_not_cached(stack, front, asset):
    for content, status, code in [
        (None, 404, "not_found"),
        (lambda request: request.reply(500), 502, "origin_failed"),
        (b"<html>Sign in</html>", 415, "unknown_file_type"),
        (asset.png[:5000], 422, "unreadable_input"),
    ]:
        stack.origin.files[asset.path] = content
        problem(front.get(asset.url), status, code)
    stack.origin.files[asset.path] = asset.png
    assert front.get(asset.url).content == asset.dds


def test_a_wrong_option_is_refused_without_a_fetch(stack, front, asset):
    assert "format" in problem(front.get(f"{asset.url}?fromat=bc1"), 400, "invalid_option")["detail"]
    assert asset.path not in stack.origin.seen


def test_odd_names_reach_the_origin_encoded_once(stack, front, asset):
    path = f"/a%20b/100%25%20%231%3F%2B%D1%8F{next(SEEDS)}.png"
    stack.origin.files[path] = asset.png
    assert get_verbatim(front, f"/v1/assets{path}.dds") == (200, asset.dds)


def test_cors_is_for_listed_sites_whoever_filled_the_cache(front, asset):
    for site in [None, GAME, "https://other.example", GAME]:
        reply = front.get(asset.url, headers={"Origin": site})
        assert reply.headers.get("access-control-allow-origin") == (GAME if site == GAME else None)
    assert {"etag", "content-range"} <= set(reply.headers["access-control-expose-headers"].lower().split(", "))
    assert front.get("/v1/assets/none.png", headers={"Origin": GAME}).headers["access-control-allow-origin"] == GAME
    asking = {"Origin": GAME, "Access-Control-Request-Method": "GET", "Access-Control-Request-Headers": "range"}
    preflight = front.request("OPTIONS", asset.url, headers=asking)
    assert (preflight.status_code, preflight.headers["access-control-allow-origin"]) == (204, GAME)
    assert "range" in preflight.headers["access-control-allow-headers"].lower()


@pytest.mark.parametrize(("flags", "allowed"), [([], None), (["--cors-origin", "*"], "*")])
def test_cors_is_off_or_open_to_all(stack, asset, flags, allowed):
    with serve("--origin", stack.origin.url, *flags) as service:
        assert service.get(asset.url, headers={"Origin": GAME}).headers.get("access-control-allow-origin") == allowed


def test_nginx_exposes_only_assets(stack, asset):
    for method, path in [("GET", "/metrics"), ("GET", "/"), ("POST", "/v1/mips"), ("POST", "/v1/hooks/storage")]:
        assert stack.cdn.request(method, path).status_code == 404
    assert get_verbatim(stack.cdn, "/v1/assets/../../metrics")[0] == 404
    assert stack.cdn.request("DELETE", asset.url).status_code in (403, 405)


def test_nginx_revalidates_and_a_changed_source_comes_through(stack, asset):
    flags = ["--origin", stack.origin.url, "--revalidate-after", "0s", "--cache-control", "public, max-age=1"]
    with serve(*flags) as service, nginx(service) as cdn:
        old = cdn.get(asset.url).headers["etag"]
        wait_for(lambda: cdn.get(asset.url).headers["x-cache"] == "REVALIDATED", "nginx to revalidate")
        assert conversions(service) == 1
        stack.origin.files[asset.path] = changed = noise(32, 32)
        wait_for(lambda: cdn.get(asset.url).headers["etag"] != old, "the new version")
        reply = cdn.get(asset.url, headers={"If-None-Match": old})
        assert (reply.status_code, reply.content) == (200, service.mips(changed))


def test_nginx_serves_what_it_has_while_the_service_is_down(stack, asset):
    with serve("--origin", stack.origin.url) as service, nginx(service) as cdn:
        cdn.get(asset.url)
        service.process.kill()
        service.process.wait()
        assert cdn.get(asset.url).content == asset.dds
        problem(cdn.get(f"{asset.url}?format=bc1"), 503, "unavailable")
