"""Who may ask for what: signatures, API keys, presets and path rules."""

import re
import time

import pytest
from cdn_harness import get_verbatim, nginx, served, web_origin
from harness import ROOT, noise, problem, run, serve, wait_for

PNG = noise(32, 32)
WALL = "/v1/assets/wall.png.dds"
CONFIG = """
[presets.small]
format = "bc1"
max_size = 16

[[rules]]
match = "**/*_normal.*"
normal_map = true
format = "bc5"
"""


def documented_signer():
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/cdn.md").read_text(), re.DOTALL)[1], names)
    return names["sign"]


sign = documented_signer()


def max_age(reply):
    return int(re.search(r"\bmax-age=(\d+)", reply.headers["cache-control"])[1])


@pytest.fixture(scope="module")
def origin():
    with web_origin() as running:
        running.files |= dict.fromkeys(["/wall.png", "/a/wall_normal.png", "/red%20wall%2B.png"], PNG)
        yield running


@pytest.fixture(scope="module")
def service(origin):
    with serve("--origin", origin.url, "--signing-key", "néw,old", "--api-key", "private") as running:
        yield running


@pytest.fixture(scope="module")
def cdn(service):
    with nginx(service) as running:
        yield running


@pytest.fixture
def config(tmp_path):
    (tmp_path / "mipforge.toml").write_text(CONFIG)
    return tmp_path / "mipforge.toml"


@pytest.mark.parametrize("url", [WALL, f"{WALL}?format=bc1"])
def test_the_command_and_the_documented_signer_agree(url):
    assert run("sign", url, "--signing-key", "néw,old").stdout.strip() == sign(url, "néw")
    assert run("sign", url, "--signing-key", "k", "--expires", 99).stdout.strip() == sign(url, "k", 99)


def test_a_signed_url_needs_no_api_key_and_survives_nginx(server, cdn):
    for url in [f"{WALL}?format=bc1", "/v1/assets/red%20w%61ll%2b.png.dds?format=%62c1"]:
        assert get_verbatim(cdn, sign(url, "néw")) == (200, server.mips(PNG, format="bc1"))


def test_wrong_signatures_are_refused_even_when_the_asset_is_cached(origin, cdn):
    expires = int(time.time()) + 3600
    good = sign(f"{WALL}?format=bc3", "néw", expires)
    assert cdn.get(good).status_code == 200
    fetches = len(origin.seen)
    for url in [
        WALL,
        good.partition("&sig=")[0],
        good.partition("&sig=")[0] + "&sig=",
        good[:-2],
        good + "&quality=best",
        good.replace("format=bc3", "format=bc7"),
        good.replace("wall.png", "a/wall_normal.png"),
        good.replace(str(expires), str(expires + 1)),
        good.replace(f"&expires={expires}", ""),
        sign(f"{WALL}?format=bc3", "guess", expires),
        sign(f"{WALL}?format=bc3", "néw", int(time.time()) - 2),
    ]:
        problem(cdn.get(url), 403, "bad_signature")
    assert len(origin.seen) == fetches


def test_a_key_works_until_it_is_rotated_out(origin, cdn):
    assert [cdn.get(sign(WALL, key)).status_code for key in ["néw", "old"]] == [200, 200]
    with serve("--origin", origin.url, "--signing-key", "néw") as rotated:
        assert rotated.get(sign(WALL, "néw")).status_code == 200
        problem(rotated.get(sign(WALL, "old")), 403, "bad_signature")


def test_expiry_caps_max_age_and_shares_the_result(service):
    now = int(time.time())
    assert max_age(service.get(sign(WALL, "néw"))) == 3600
    assert max_age(service.get(sign(WALL, "néw", now + 86400))) == 3600
    soon = service.get(sign(WALL, "néw", now + 300))
    assert 0 < max_age(soon) <= 300
    assert soon.headers["mipforge-cache"] != "miss"
    unchanged = service.get(sign(WALL, "néw", now + 300), headers={"If-None-Match": soon.headers["etag"]})
    assert unchanged.status_code == 304 and max_age(unchanged) <= 300


def test_nginx_stops_serving_a_url_that_expires(cdn):
    def cached_url():
        url = sign(WALL, "néw", int(time.time()) + 2)
        return url if [cdn.get(url).headers["x-cache"] for _ in range(2)][1] == "HIT" else None

    url = wait_for(cached_url, "a hit before the URL expires")
    wait_for(lambda: cdn.get(url).status_code != 200, "the URL to expire")
    problem(cdn.get(url), 403, "bad_signature")


def test_signatures_stay_out_of_the_log(service):
    url = sign(f"{WALL}?mip_levels=3", "néw")
    service.get(url, headers={"X-Request-Id": "signed"})
    wait_for(lambda: any(line.get("request_id") == "signed" for line in service.logs()), "the log line")
    assert url.partition("sig=")[2] not in service.log_path.read_text()


def test_an_asset_behind_an_api_key_is_not_shared_by_caches(origin):
    with serve("--origin", origin.url, "--api-key", "private") as service, nginx(service) as cdn:
        reply = cdn.get(WALL, headers={"Authorization": "Bearer private"})
        assert reply.status_code == 200
        problem(cdn.get(WALL), 401, "unauthenticated")
        # RFC 9111, 3.5: public lets any other CDN give this reply to clients that have no key.
        assert "public" not in reply.headers["cache-control"] or "Authorization" in reply.headers.get("vary", "")


def test_presets_only(server, origin, config):
    with serve("--origin", origin.url, "--config", config, "--presets-only", "--signing-key", "k") as service:
        reply = service.get(sign(f"{WALL}?preset=small", "k", int(time.time()) + 600))
        assert reply.content == server.mips(PNG, format="bc1", max_size=16)
        assert service.get(sign(WALL, "k")).content == server.mips(PNG)
        for query in ["format=bc7", "preset=small&max_size=8", "preset=large"]:
            problem(service.get(sign(f"{WALL}?{query}", "k")), 400, "invalid_option")
        assert service.mips(PNG, format="bc3") == server.mips(PNG, format="bc3")


def test_path_rules_apply_and_the_query_wins(server, origin, config):
    normal = "/v1/assets/a/wall_normal.png.dds"
    with serve("--origin", origin.url, "--config", config) as service:
        assert service.get(WALL).content == server.mips(PNG)
        assert service.get(normal).content == server.mips(PNG, normal_map="true", format="bc5")
        assert service.get(f"{normal}?format=rgba8").content == server.mips(PNG, normal_map="true", format="rgba8")


def test_an_edited_preset_does_not_serve_its_old_result(server, origin, config, tmp_path):
    for size in [16, 8]:
        config.write_text(CONFIG.replace("16", str(size)))
        with serve("--origin", origin.url, "--config", config, data_dir=tmp_path / "data") as service:
            assert served(service.get(f"{WALL}?preset=small"), "miss") == server.mips(PNG, format="bc1", max_size=size)
