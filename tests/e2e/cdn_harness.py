"""What the CDN tests put around the service: a web origin behind it and nginx in front."""

import contextlib
import hashlib
import socket
import tempfile
import threading
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from harness import ROOT, accepts, free_port, http, running, tool, wait_for


class OriginHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.seen.append(self.path)
        self.server.gates.get(self.path, self.server.open_gate).wait(120)
        content = self.server.files.get(self.path)
        with contextlib.suppress(ConnectionError):
            if content is None:
                self.reply(404)
            elif callable(content):
                content(self)
            else:
                etag = f'"{hashlib.sha256(content).hexdigest()}"'
                unchanged = self.headers["If-None-Match"] == etag
                self.reply(304 if unchanged else 200, b"" if unchanged else content, {"ETag": etag})

    def reply(self, status, body=b"", headers=None):
        """A header given as None is left out."""
        self.send_response_only(status)
        for name, value in ({"Date": self.date_time_string(), "Content-Length": len(body)} | (headers or {})).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


class Origin(ThreadingHTTPServer):
    """`files` maps a path, as sent, to bytes or to a function that answers. `seen` lists the paths asked for."""

    request_queue_size = 512

    def __init__(self):
        super().__init__(("127.0.0.1", 0), OriginHandler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.gates, self.seen = {}, {}, []
        self.open_gate = threading.Event()
        self.open_gate.set()

    def hold(self, path):
        """Requests for the path wait until the returned event is set."""
        return self.gates.setdefault(path, threading.Event())

    def stop(self):
        for gate in self.gates.values():
            gate.set()
        self.shutdown()
        self.server_close()


@contextlib.contextmanager
def web_origin():
    origin = Origin()
    threading.Thread(target=origin.serve_forever, args=[0.02], daemon=True).start()
    try:
        yield origin
    finally:
        origin.stop()


class Nginx:
    def __init__(self, port):
        self.address = f"127.0.0.1:{port}"

    def request(self, method, path, **keywords):
        return http.request(method, f"http://{self.address}{path}", timeout=120, **keywords)

    def get(self, path, **keywords):
        return self.request("GET", path, **keywords)


@contextlib.contextmanager
def nginx(service):
    """The shipped configuration, with only its addresses and paths changed."""
    port, config = free_port(), (ROOT / "deploy/nginx.conf").read_text()
    with tempfile.TemporaryDirectory() as folder:
        for shipped, ours in {
            "server 127.0.0.1:8080;": f"server {service.address};",
            "listen 80;": f"listen 127.0.0.1:{port};",
            "/var/cache/mipforge-cdn": folder,
            "/var/log/nginx": folder,
        }.items():
            assert shipped in config
            config = config.replace(shipped, ours)
        Path(folder, "nginx.conf").write_text(config)
        # One process, so that killing it leaves no workers behind.
        flags = ["-e", "stderr", "-c", f"{folder}/nginx.conf", "-g", "daemon off; master_process off;"]
        with running([tool("nginx"), *flags], log=None) as process:
            wait_for(lambda: process.poll() is not None or accepts(port), "nginx")
            assert process.poll() is None, "nginx refused its configuration"
            yield Nginx(port)


def send(front, target, method="GET", body=None):
    """Sends the target untouched, which requests would not, and leaves the reply to `getresponse`."""
    connection = HTTPConnection(front.address, timeout=120)
    connection.request(method, target, body)
    return connection


def get_verbatim(front, target):
    with contextlib.closing(send(front, target)) as connection:
        reply = connection.getresponse()
        return reply.status, reply.read()


def everything_sent(front, request):
    """All bytes of the answer to a raw request, even those that a client would not look for."""
    host, port = front.address.split(":")
    with socket.create_connection((host, int(port)), timeout=120) as connection:
        connection.sendall(f"{request} HTTP/1.1\r\nHost: cdn\r\nConnection: close\r\n\r\n".encode())
        return connection.makefile("rb").read()


def served(reply, state):
    """Asserts how the service's cache answered, and returns the body."""
    assert reply.status_code == 200, reply.text
    assert reply.headers["mipforge-cache"] == state
    return reply.content


def conversions(service):
    return service.metric("jobs_total")
