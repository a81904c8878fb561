"""Data folders written by earlier releases, which every later one must read and finish.

A fixture is never rewritten; a new stored format gets a new folder. Its jobs.json gives, by idempotency key,
each job's request and the status that the release which wrote it reported.
"""

import json
import os
import shutil

import pytest
from deployments import ending_of, post_job, result_of, status_of
from harness import ROOT, problem, serve, wait_for

FIXTURE = ROOT / "tests/fixtures/jobs-v1"
JOBS = json.loads((FIXTURE / "jobs.json").read_text())
KEEP_FOR = ROOT / "tests/fixtures/jobs-v1-keep-for"
CENTURY = ["--job-ttl", "36500d"]


@pytest.fixture
def data(tmp_path):
    return shutil.copytree(FIXTURE / "data", tmp_path / "data", copy_function=shutil.copyfile)


def url_of(key):
    return f"/v1/jobs/{JOBS[key]['status']['id']}"


def files_of(key):
    return [(FIXTURE / "sources" / name).read_bytes() for name in JOBS[key]["files"]]


def as_far_as(known, value):
    """Later releases may add fields."""
    return {name: as_far_as(known[name], value[name]) for name in known} if isinstance(known, dict) else value


def test_every_job_reads_as_it_did_and_its_key_still_finds_it(data):
    with serve(*CENTURY, "--job-slots", 0, data_dir=data) as server:
        for key, job in JOBS.items():
            repeated = post_job(server, files_of(key), key, **job["options"])
            assert repeated.status_code == 202, repeated.text
            for status in (status_of(server, url_of(key)), repeated.json()):
                assert as_far_as(job["status"], status) == job["status"]


def test_finished_jobs_keep_their_results(data):
    [stored] = (FIXTURE / "data/jobs/results").iterdir()
    with serve(*CENTURY, data_dir=data) as server:
        assert result_of(server, url_of("succeeded")) == stored.read_bytes()
        problem(server.get(url_of("failed") + "/result"), 422, "unreadable_input")
        problem(server.get(url_of("cancelled") + "/result"), 409, "conflict")


def test_a_job_is_kept_as_long_as_its_record_says_or_else_as_long_as_its_reader_does(data):
    shutil.copytree(KEEP_FOR / "data", data, copy_function=shutil.copyfile, dirs_exist_ok=True)
    for path in data.glob("jobs/*/*"):
        os.utime(path, (0, 0))
    promised = json.loads((KEEP_FOR / "jobs.json").read_text())["succeeded"]["status"]
    job, [stored] = f"/v1/jobs/{promised['id']}", (KEEP_FOR / "data/jobs/results").iterdir()
    with serve("--job-ttl", "1s", "--job-slots", 0, data_dir=data) as server:
        problem(server.get(url_of("succeeded")), 404, "not_found")
        wait_for(lambda: not list(data.glob(f"jobs/*/{JOBS['succeeded']['status']['id']}*")), "the other job to go")
        assert as_far_as(promised, status_of(server, job)) == promised
        assert result_of(server, job) == stored.read_bytes()


def test_unfinished_jobs_are_finished(data):
    with serve(*CENTURY, data_dir=data) as server:
        for key, attempts in [("pending", 1), ("interrupted", 2)]:
            assert result_of(server, url_of(key)) == server.mips(files_of(key), **JOBS[key]["options"])
            assert status_of(server, url_of(key))["attempts"] == attempts


def test_a_job_from_a_newer_release_is_left_for_that_release(data):
    record = data / f"jobs/pending/{JOBS['pending']['status']['id']}.json"
    record.write_text(json.dumps({"version": 9999, "laid_out": "otherwise"}))
    with serve(*CENTURY, data_dir=data) as server:
        assert "newer" in problem(server.get(url_of("pending")), 503, "unavailable")["detail"]
        assert result_of(server, url_of("interrupted"))
    assert record.exists()


def test_a_lost_input_fails_its_job(data):
    [lost] = data.glob(f"jobs/inputs/{JOBS['pending']['status']['id']}*")
    lost.unlink()
    with serve(*CENTURY, data_dir=data) as server:
        assert "submit it again" in ending_of(server, url_of("pending"))["error"]["detail"]


def test_a_damaged_heartbeat_does_not_strand_its_job(data):
    [heartbeat] = (data / "jobs/runs").iterdir()
    heartbeat.write_bytes(b"")
    with serve(*CENTURY, data_dir=data) as server:
        assert result_of(server, url_of("interrupted"))
