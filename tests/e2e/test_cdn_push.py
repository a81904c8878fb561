"""Storage events, from the notification to a DDS in the bucket."""

import base64
import json
import threading
from urllib.parse import quote_plus

import pytest
from cdn_harness import web_origin
from harness import noise, problem, serve, wait_for

OLD, NEW = noise(32, 32, 1), noise(32, 32, 2)
HOOK = "/v1/hooks/storage"


def record(bucket, key, name="ObjectCreated:Put", sequencer="01"):
    return {
        "eventVersion": "2.1",
        "eventSource": "aws:s3",
        "awsRegion": "us-east-1",
        "eventTime": "2025-01-01T00:00:00.000Z",
        "eventName": name,
        "s3": {
            "s3SchemaVersion": "1.0",
            "bucket": {"name": bucket, "arn": f"arn:aws:s3:::{bucket}"},
            "object": {"key": quote_plus(key, safe="/"), "size": 1, "sequencer": sequencer},
        },
    }


def aws(bucket, *keys, **keywords):
    return {"Records": [record(bucket, key, **keywords) for key in keys]}


def minio(bucket, key):
    entry = record(bucket, key, "s3:ObjectCreated:Put") | {"eventVersion": "2.0", "eventSource": "minio:s3"}
    entry["s3"]["object"]["key"] = quote_plus(key)
    return {"EventName": entry["eventName"], "Key": f"{bucket}/{key}", "Records": [entry]}


def event_bridge(bucket, key):
    """Unlike S3's own notifications, it gives the key as it is."""
    detail = {"version": "0", "bucket": {"name": bucket}, "object": {"key": key, "size": 1, "sequencer": "01"}}
    return {"version": "0", "source": "aws.s3", "detail-type": "Object Created", "detail": detail}


def cloud_event(**data):
    return {"specversion": "1.0", "id": "1", "source": "aws:s3", "type": "com.amazonaws.s3.ObjectCreated:Put"} | data


JSON, STRUCTURED = {"Content-Type": "application/json"}, {"Content-Type": "application/cloudevents+json"}
FORMS = {
    "aws": (aws, JSON),
    "minio": (minio, JSON),
    "eventbridge": (event_bridge, JSON),
    "sns": (lambda *at: {"Type": "Notification", "Message": json.dumps(aws(*at))}, {"Content-Type": "text/plain"}),
    "structured": (lambda *at: cloud_event(data=aws(*at)), STRUCTURED),
    "base64": (
        lambda *at: cloud_event(data_base64=base64.b64encode(json.dumps(aws(*at)).encode()).decode()),
        STRUCTURED,
    ),
    "binary": (record, JSON | {f"ce-{name}": value for name, value in cloud_event().items()}),
    "batch": (lambda *at: [cloud_event(data=record(*at))], {"Content-Type": "application/cloudevents-batch+json"}),
}


def notify(service, event, headers=JSON, **options):
    """Returns the ids of the jobs that the event queued."""
    reply = service.post(json.dumps(event), HOOK, headers, **options)
    assert reply.status_code in (200, 202), reply.text
    return [job["id"] for job in reply.json()["jobs"]]


def outcomes(service, jobs):
    def ended(job):
        state = service.get(f"/v1/jobs/{job}").json()["state"]
        return state if state not in ("queued", "running") else None

    return [wait_for(lambda job=job: ended(job), "the job to end") for job in jobs]


class Bucket:
    def __init__(self, s3):
        self.client, self.name = s3.client, s3.new_bucket()

    def put(self, key, body):
        self.client.put_object(Bucket=self.name, Key=key, Body=body)

    def get(self, key):
        found = self.client.get_object(Bucket=self.name, Key=key)
        assert found["ContentType"] == "image/vnd-ms.dds"
        return found["Body"].read()


@pytest.fixture(scope="module")
def bucket(s3):
    return Bucket(s3)


@pytest.fixture(scope="module")
def service(s3, bucket, tmp_path_factory):
    config = tmp_path_factory.mktemp("push") / "mipforge.toml"
    config.write_text('[[rules]]\nmatch = "ui/**"\nmip_levels = 1\n')
    places = ["--origin", f"s3://{bucket.name}/art", "--publish", f"s3://{bucket.name}/art/out"]
    with serve(*places, "--config", config, env=s3.env) as running:
        yield running


@pytest.mark.parametrize("form", FORMS)
def test_an_event_ends_as_a_dds_in_the_bucket(service, bucket, form):
    (event, headers), name = FORMS[form], f"{form}/red wall+я 100%20%.png"
    bucket.put(f"art/{name}", OLD)
    assert outcomes(service, notify(service, event(bucket.name, f"art/{name}"), headers)) == ["succeeded"]
    assert bucket.get(f"art/out/{name}.dds") == service.mips(OLD)


def test_several_records_take_rules_and_options_and_fail_alone(service, bucket):
    for key, body in {"art/bad.png": OLD[:200], "art/ui/icon.png": OLD, "art/floor.png": NEW}.items():
        bucket.put(key, body)
    event = aws(bucket.name, "art/bad.png", "art/gone.png", "art/ui/icon.png", "art/floor.png")
    assert outcomes(service, notify(service, event, format="bc1")) == ["failed", "failed", "succeeded", "succeeded"]
    assert bucket.get("art/out/ui/icon.png.dds") == service.mips(OLD, format="bc1", mip_levels=1)
    assert bucket.get("art/out/floor.png.dds") == service.mips(NEW, format="bc1")


def test_failed_jobs_are_counted_by_code_even_if_nothing_was_converted(tmp_path):
    (tmp_path / "art").mkdir()
    for name, body in {"cut.png": OLD[:200], "whole.png": OLD}.items():
        (tmp_path / "art" / name).write_bytes(body)
    with serve("--origin", tmp_path / "art", "--publish", tmp_path / "out") as service:
        # Prometheus cannot see the first increase of a series that was not there before.
        for code in ("not_found", "unreadable_input", "origin_failed", "internal"):
            assert f'mipforge_job_failures_total{{code="{code}"}} 0\n' in service.get("/metrics").text
        jobs = notify(service, aws("art", "gone.png", "lost.png", "cut.png", "whole.png"))
        assert outcomes(service, jobs) == ["failed", "failed", "failed", "succeeded"]
        wait_for(lambda: service.metric("job_failures_total") == 3, "the failures to be counted")
        assert [service.metric("job_failures_total", code=code) for code in ("not_found", "unreadable_input")] == [2, 1]


def test_repeated_and_reordered_events_leave_the_newest_result(service, bucket):
    first, second = (aws(bucket.name, "art/wall.png", sequencer=sequencer) for sequencer in ["01", "02"])
    bucket.put("art/wall.png", OLD)
    jobs = notify(service, first)
    bucket.put("art/wall.png", NEW)
    for event in [second, first, second, first]:
        jobs += notify(service, event)
    assert set(outcomes(service, jobs)) == {"succeeded"}
    assert bucket.get("art/out/wall.png.dds") == service.mips(NEW)


def test_a_slow_job_for_the_old_source_does_not_win(tmp_path):
    reading, resume = threading.Event(), threading.Event()

    def old_and_slow(request):
        reading.set()
        resume.wait(60)
        request.reply(200, OLD, {"ETag": '"old"'})

    with web_origin() as origin, serve("--origin", origin.url, "--publish", tmp_path, "--workers", 3) as service:
        origin.files["/wall.png"] = old_and_slow
        slow = notify(service, aws("art", "wall.png"))
        assert reading.wait(60)
        origin.files["/wall.png"] = NEW
        assert outcomes(service, notify(service, aws("art", "wall.png"))) == ["succeeded"]
        resume.set()
        assert outcomes(service, slow) == ["succeeded"]
        assert (tmp_path / "wall.png.dds").read_bytes() == service.mips(NEW)


def test_what_is_not_a_new_source_queues_nothing(service, bucket):
    for event in [
        aws(bucket.name, "art/out/wall.png.dds", "art/out/wall.png", "art/notes.txt", "art/folder/"),
        aws(bucket.name, "artful/wall.png", "art/../wall.png"),
        aws("another-bucket", "art/wall.png"),
        aws(bucket.name, "art/wall.png", name="ObjectRemoved:Delete"),
        {"Service": "Amazon S3", "Event": "s3:TestEvent", "Bucket": bucket.name},
        {"Records": []},
    ]:
        assert notify(service, event) == [], event


def test_results_beside_their_sources_do_not_trigger_again(s3):
    bucket = Bucket(s3)
    with serve("--origin", f"s3://{bucket.name}", "--publish", f"s3://{bucket.name}", env=s3.env) as service:
        sources = {"wall.png": OLD, "sky.dds": service.mips(NEW, mip_levels=1)}
        for key, body in sources.items():
            bucket.put(key, body)
        assert outcomes(service, notify(service, aws(bucket.name, *sources))) == ["succeeded"] * 2
        results = {item["Key"] for item in s3.client.list_objects_v2(Bucket=bucket.name)["Contents"]} - set(sources)
        assert len(results) == 2
        assert notify(service, aws(bucket.name, *results)) == []


def test_an_accepted_event_survives_a_kill(tmp_path):
    with web_origin() as origin:
        origin.files["/wall.png"], gate = OLD, origin.hold("/wall.png")
        flags = ["--origin", origin.url, "--publish", tmp_path / "out", "--job-lease", "1s"]
        with serve(*flags, data_dir=tmp_path / "data") as service:
            jobs = notify(service, aws("art", "wall.png"))
            wait_for(lambda: origin.seen, "the job to start")
        gate.set()
        with serve(*flags, data_dir=tmp_path / "data") as service:
            assert outcomes(service, jobs) == ["succeeded"]
            assert (tmp_path / "out/wall.png.dds").read_bytes() == service.mips(OLD)


def test_a_subscription_link_is_logged_and_not_opened(service):
    with web_origin() as other:
        assert notify(service, {"Type": "SubscriptionConfirmation", "SubscribeURL": f"{other.url}/confirm"}) == []
        wait_for(lambda: f"{other.url}/confirm" in service.log_path.read_text(), "the link in the log")
        assert other.seen == []


def test_malformed_events_are_refused(service, bucket):
    for body in ["{", "{}", '{"Records": [{"s3": {}}]}', "[" * 1000]:
        problem(service.post(body, HOOK), 400, "invalid_option")
    problem(service.post(json.dumps(aws(bucket.name, "art/a.png")), HOOK, format="bc9"), 400, "invalid_option")
    problem(service.post(" " * (2 << 20), HOOK), 413, "too_large")


def test_the_hook_needs_the_api_key_and_a_place_to_publish(tmp_path):
    event = json.dumps(aws("art", "wall.png"))
    with serve("--origin", tmp_path, "--api-key", "private") as service:
        problem(service.post(event, HOOK), 401, "unauthenticated")
        refusal = problem(service.post(event, HOOK, {"Authorization": "Bearer private"}), 404, "not_found")
        assert "--publish" in refusal["detail"]
