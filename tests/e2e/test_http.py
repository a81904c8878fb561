"""The HTTP API, one request at a time."""

import io
import re
import struct
import zlib

import pytest
from harness import http, noise, problem, run, serve, solid, wait_for
from PIL import Image
from workloads import wait_until_idle

PNG = noise(16, 16)
KEY = {"Authorization": "Bearer first"}


def png_claiming(width, height):
    header = b"IHDR" + struct.pack(">II", width, height) + PNG[24:29]
    return PNG[:12] + header + struct.pack(">I", zlib.crc32(header)) + PNG[33:]


def in_pieces(body, size=100):
    return (body[at : at + size] for at in range(0, len(body), size))


def form(server, **parts):
    return server.request("POST", "/v1/mips", **parts)


def check(server, **question):
    return server.request("POST", "/v1/check", json={"format": "rgba8", "width": 8, "height": 8} | question)


def test_raw_chunked_and_multipart_bodies_give_the_same_file(server):
    source = noise(700, 500)
    expected = server.mips(source)
    assert Image.open(io.BytesIO(expected)).tobytes() == Image.open(io.BytesIO(source)).tobytes()
    assert server.mips(in_pieces(source, 50_000)) == expected
    assert server.mips([source]) == expected


@pytest.mark.parametrize("kind", ["application/x-www-form-urlencoded", "image/jpeg", "application/json"])
def test_a_raw_body_may_have_any_content_type(server, kind):
    assert server.mips(PNG, headers={"Content-Type": kind}) == server.mips(PNG)


def test_options_can_be_fields_before_or_after_the_file(server):
    parts = [("format", (None, "BC1")), ("file", ("a.png", PNG)), ("mip_levels", (None, "2"))]
    assert form(server, files=parts).content == server.mips(PNG, format="bc1", mip_levels=2)


def test_a_reply_says_what_was_decided(server):
    reply = server.post(PNG)
    decided = {"format": "R8G8B8A8_UNORM_SRGB", "mip-levels": "5", "color-space": "srgb", "alpha": "opacity"}
    assert {name: reply.headers[f"mipforge-{name}"] for name in decided} == decided
    assert reply.headers["content-type"] == "image/vnd-ms.dds"
    assert reply.headers["content-length"] == str(len(reply.content))
    assert (reply.headers["mipforge-backend"], reply.headers["mipforge-warnings"]) == ("cpu", "")
    assert re.search(r"\bdownsample;dur=[\d.]+", reply.headers["server-timing"])
    assert server.post([PNG]).headers["etag"] == reply.headers["etag"] != server.post(noise(16, 16, 1)).headers["etag"]
    assert "alpha_dropped" in server.post(PNG, format="bc5").headers["mipforge-warnings"]


@pytest.mark.parametrize(
    ("body", "options", "status", "code", "says"),
    [
        (PNG, {"fliter": "box"}, 400, "invalid_option", "'filter'"),
        (PNG, {"filter": "lancsoz"}, 400, "invalid_option", "'lanczos'"),
        (PNG, {"mip_levels": "-1"}, 400, "invalid_option", "mip_levels"),
        (PNG, {"preset": "ui"}, 400, "invalid_option", "--config"),
        (b"", {}, 415, "unknown_file_type", "empty"),
        (b"just some words, and no picture", {}, 415, "unknown_file_type", "PNG"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n", {}, 415, "unknown_file_type", "LFS"),
        (PNG[:200], {}, 422, "unreadable_input", "PNG"),
        (png_claiming(60_000, 60_000), {"feature_level": "9_1"}, 413, "too_large", "--max-texels"),
        (PNG, {"format": "R8G8B8A8_UINT"}, 422, "unsupported_format", "UINT"),
    ],
    ids=lambda value: "file" if isinstance(value, bytes) else None,
)
def test_bad_input_is_refused_with_advice(server, body, options, status, code, says):
    assert says in problem(server.post(body, **options), status, code)["detail"]
    assert server.mips(PNG)


def test_what_a_refusal_suggests_does_pass(server):
    source = noise(6, 4)
    refusal = problem(server.post(source, feature_level="9_1"), 422, "unsupported_size")
    assert refusal["min_feature_level"] == "10_0" and refusal["would_pass"]
    for suggestion in refusal["would_pass"]:
        assert server.mips(source, **{"feature_level": "9_1"} | dict(pair.split("=") for pair in suggestion.split("&")))


def test_bad_forms_are_refused(server):
    for parts in ({"format": (None, "bc1")}, {"image": ("a.png", PNG)}):
        assert "'file'" in problem(form(server, files=parts), 400, "invalid_option")["detail"]
    cut_short = b'--b\r\nContent-Disposition: form-data; name="file"\r\n\r\n' + PNG
    problem(server.post(cut_short, headers={"Content-Type": "multipart/form-data; boundary=b"}), 400, "invalid_option")


def test_unknown_routes_and_methods_are_problems_too(server):
    problem(server.get("/v1/nothing"), 404, "not_found")
    reply = server.get("/v1/mips")
    problem(reply, 405, "method_not_allowed")
    assert reply.headers["allow"] == "POST"


@pytest.fixture(scope="module")
def limited():
    with serve("--max-upload", "64KiB", "--max-texels", 1 << 22, "--memory-budget", "8MiB") as running:
        yield running


@pytest.mark.parametrize("send", [bytes, in_pieces, lambda body: [body]], ids=["raw", "chunked", "multipart"])
def test_the_upload_limit_is_the_size_of_the_files(limited, send):
    assert limited.mips(send(PNG.ljust(65536, b"\0")))
    assert "--max-upload" in problem(limited.post(send(PNG.ljust(65537, b"\0"))), 413, "too_large")["detail"]


def test_work_that_can_never_fit_is_too_large_and_not_worth_a_retry(limited):
    assert "--max-texels" in problem(limited.post(solid(2049, 2048)), 413, "too_large")["detail"]
    assert "--memory-budget" in problem(limited.post(solid(2048, 2048)), 413, "too_large")["detail"]
    wait_until_idle(limited)


def test_keys_guard_all_but_the_probes():
    with serve(env={"MIPFORGE_API_KEY": "first,second"}) as server:
        routes = [("POST", f"/v1/{name}") for name in ("mips", "inspect", "preview", "check", "jobs", "hooks/storage")]
        routes += [("GET", path) for path in ("/v1/formats", "/metrics", "/v1/jobs/0", "/v1/jobs/0/result")]
        for method, path in [*routes, ("DELETE", "/v1/jobs/0")]:
            problem(server.request(method, path), 401, "unauthenticated")
        for wrong in ("Bearer firs", "Bearer first,second", "Basic first", "first", "Bearer"):
            reply = server.post(PNG, headers={"Authorization": wrong})
            problem(reply, 401, "unauthenticated")
            assert reply.headers["www-authenticate"] == "Bearer"
        assert server.mips(PNG, headers=KEY) == server.mips(PNG, headers={"Authorization": "bearer second"})
        assert server.get("/healthz").ok and server.get("/readyz").ok
        assert not re.search("first|second", server.log_path.read_text())


def test_the_admin_port_takes_over_probes_and_metrics():
    with serve("--admin-listen", "127.0.0.1:0", "--api-key", "first") as server:
        for path in ("/healthz", "/readyz", "/metrics"):
            assert http.get(server.admin_url + path, timeout=30).status_code == 200
            problem(server.get(path, headers=KEY), 404, "not_found")
        problem(http.post(server.admin_url + "/v1/mips", data=PNG, headers=KEY, timeout=30), 404, "not_found")


def test_a_request_can_be_found_in_the_log_by_its_id(server):
    assert server.post(PNG, headers={"X-Request-Id": "trace-17"}).headers["x-request-id"] == "trace-17"
    fresh = server.post(b"no picture", headers={"X-Request-Id": 'not "harmless"'}).headers["x-request-id"]
    assert "harmless" not in fresh and fresh != server.post(PNG).headers["x-request-id"]
    for request_id, status, code in [("trace-17", 200, None), (fresh, 415, "unknown_file_type")]:
        [line] = wait_for(lambda id=request_id: [x for x in server.logs() if x.get("request_id") == id], "a log line")
        assert (line["method"], line["path"], line["status"], line.get("code")) == ("POST", "/v1/mips", status, code)


def test_check_gives_a_verdict_and_a_layout(server):
    verdict = check(server, bind_flags=["render_target", "shader_resource"], misc_flags=1).json()
    assert (verdict["supported"], verdict["native"]["outcome"], verdict["bytes"]) == (True, "generates", 340)
    assert [part["offset"] for part in verdict["subresources"]] == [0, 256, 320, 336]
    verdict = check(server, width=4096, feature_level="9_1").json()
    assert (verdict["supported"], verdict["min_feature_level"]) == (False, "9_3")
    assert verdict["problems"][0]["code"] == "unsupported_size"


@pytest.mark.parametrize("mistake", [{"width": "wide"}, {"widht": 8}, {"bind_flags": ["nope"]}, {"height": 0}], ids=str)
def test_check_names_the_field_at_fault(server, mistake):
    assert next(iter(mistake)) in problem(check(server, **mistake), 400, "invalid_option")["detail"]


def test_inspect_foretells_the_conversion(server):
    found, dds = server.post(PNG, "/v1/inspect", format="bc3").json(), server.mips(PNG, format="bc3")
    assert (found["container"], found["width"], found["supported"]) == ("PNG", 16, True)
    assert found["output"]["header_bytes"] + found["output"]["bytes"] == len(dds)
    assert server.post(dds, "/v1/inspect").json()["subresources"] == found["output"]["subresources"]
    assert not server.post(PNG, "/v1/inspect", format="bc7", feature_level="9_1").json()["supported"]


def test_preview_draws_a_level_or_the_chain(server):
    dds = server.mips(solid(16, 8))
    reply = server.post(dds, "/v1/preview", level=1)
    level = Image.open(io.BytesIO(reply.content)).convert("RGBA")
    assert (reply.headers["content-type"], level.size) == ("image/png", (8, 4))
    assert level.getcolors() == [(32, (200, 100, 50, 255))]
    assert Image.open(io.BytesIO(server.post(dds, "/v1/preview").content)).size > (16, 8)
    problem(server.post(dds, "/v1/preview", level=5), 400, "invalid_option")


def test_formats_lists_the_support_table(server):
    table = server.get("/v1/formats").json()
    assert len(table["feature_levels"]) == 10
    assert sum(not row["block_compressed"] for row in table["formats"]) == 30


def test_metrics_count_the_work_and_take_no_text_from_users():
    with serve("--workers", 2) as server:
        dds = server.mips(PNG)
        server.post(PNG[:200])
        server.post(PNG, zebra="zebra")
        server.get("/zebra")
        wait_until_idle(server)
        assert server.metric("jobs_total", outcome="succeeded", backend="cpu") == 1
        assert server.metric("jobs_total", outcome="failed") == 1
        totals = [server.metric(f"{name}_total") for name in ("texels", "input_bytes", "output_bytes")]
        assert totals == [256, len(PNG), len(dds)]
        assert server.metric("refusals_total", code="invalid_option") == 1
        assert server.metric("workers", backend="cpu", state="idle") == 2
        for stage in ("queue", "decode", "downsample"):
            assert server.metric("stage_duration_seconds_count", stage=stage) == 1
        text = server.get("/metrics").text
        assert "zebra" not in text
        for name in ("queue_depth", "reserved_bytes", "cache_hits_total", "device_losses_total", "fallbacks_total"):
            assert f"\nmipforge_{name} 0\n" in text


def test_the_gpu_back_end_gives_the_same_bytes(server):
    with serve("--backend", "gpu") as gpu:
        reply = gpu.post(PNG)
        assert (reply.headers["mipforge-backend"], reply.content) == ("gpu", server.mips(PNG))
        assert gpu.metric("jobs_total", outcome="succeeded", backend="gpu") == 1


def test_without_a_vulkan_driver_auto_serves_and_gpu_fails_at_start(tmp_path):
    no_driver = dict.fromkeys(["VK_DRIVER_FILES", "VK_ICD_FILENAMES"], str(tmp_path / "none.json"))
    with serve("--backend", "auto", env=no_driver) as server:
        assert server.post(PNG).headers["mipforge-backend"] == "cpu"
        assert server.get("/readyz").ok
    failed = run("serve", "--backend", "gpu", "--listen", "127.0.0.1:0", "--data-dir", tmp_path, env=no_driver)
    assert failed.returncode == 1
    assert "adapter" in failed.stderr and "--backend" in failed.stderr
