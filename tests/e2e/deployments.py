"""The two forms that jobs run in, behind one interface, and a client's view of a job."""

import contextlib
import json
import time

from harness import free_port, nats_server, serve, wait_for
from workloads import ONE_THREAD

LEASE_SECONDS = 2
FINAL = ("succeeded", "failed", "cancelled")


class Deployment(contextlib.ExitStack):
    """`start` gives an `api` that runs no jobs; `start_worker` gets them run."""

    def launch(self, *flags, env=None, **keywords):
        flags = [*flags, *self.flags, "--job-lease", f"{LEASE_SECONDS}s"]
        return self.enter_context(serve(*flags, env=ONE_THREAD | (env or {}), **keywords))

    def start(self, *flags):
        self.flags = flags
        self.api = self.node("--job-slots", 0)
        return self.api

    def run(self, *flags):
        self.start(*flags)
        self.start_worker()
        return self.api

    def kill_worker(self):
        kill(self.worker)


class Embedded(Deployment):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def node(self, *flags):
        return self.launch(*flags, data_dir=self.folder)

    def start_worker(self):
        kill(self.api)
        self.api = self.worker = self.node()

    def stored(self):
        return [path.relative_to(self.folder / "jobs").as_posix() for path in self.folder.glob("jobs/*/*")]


class Cluster(Deployment):
    def __init__(self, folder, s3):
        super().__init__()
        self.folder, self.s3, self.bucket, self.port = folder, s3, s3.new_bucket(), free_port()
        self.env, self.queue_url = s3.env, f"nats://127.0.0.1:{self.port}"
        self.start_nats()

    def start_nats(self):
        self.nats = self.enter_context(nats_server(self.folder, self.port))

    def stop_nats(self):
        self.nats.kill()
        self.nats.wait()

    def node(self, *flags, **keywords):
        shared = ["--queue", self.queue_url, "--store", f"s3://{self.bucket}/jobs"]
        return self.launch(*flags, *shared, env=self.env, **keywords)

    def start_worker(self):
        self.worker = self.node(command="worker")
        return self.worker

    def stored(self):
        objects = self.s3.client.list_objects_v2(Bucket=self.bucket).get("Contents", [])
        return [item["Key"].removeprefix("jobs/") for item in objects if item["Key"] != "jobs/secret"]


def kill(server):
    server.process.kill()
    server.process.wait()


def post_job(api, body, key=None, **options):
    return api.post(body, "/v1/jobs", headers={"Idempotency-Key": key} if key else None, **options)


def submit(api, body, key=None, **options):
    """The job's URL."""
    reply = post_job(api, body, key, **options)
    assert reply.status_code == 202, reply.text
    return reply.headers["location"]


def status_of(api, job):
    reply = api.get(job)
    assert reply.status_code == 200, reply.text
    return reply.json()


def wait_for_status(api, job, wanted, what):
    return wait_for(lambda: wanted(status := status_of(api, job)) and status, what, seconds=120)


def ending_of(api, job):
    return wait_for_status(api, job, lambda status: status["state"] in FINAL, "the job to end")


def wait_for_attempt(api, job, attempt=1):
    return wait_for_status(api, job, lambda status: status["attempts"] >= attempt, f"attempt {attempt}")


def assert_stays_in_its_first_attempt(api, job):
    until = time.monotonic() + 2 * LEASE_SECONDS
    while time.monotonic() < until:
        status = status_of(api, job)
        assert (status["state"], status["attempts"]) == ("running", 1), status
        time.sleep(0.2)


def result_of(api, job):
    ending = ending_of(api, job)
    assert ending["state"] == "succeeded", ending
    reply = api.get(f"{job}/result")
    assert reply.status_code == 200, reply.text
    return reply.content


def events_in(reply):
    assert reply.headers["content-type"] == "text/event-stream"
    return (json.loads(line[5:]) for line in reply.iter_lines(chunk_size=None) if line.startswith(b"data:"))
