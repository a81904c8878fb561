"""Loopback proxies before S3 and NATS, which count what passes and fail on demand. The tests use them too."""

import contextlib
import enum
import re
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler
from socketserver import BaseRequestHandler, ThreadingTCPServer
from typing import TypeVar
from urllib.parse import parse_qsl, unquote

DELAY_SECONDS = 0.3


class Fault(enum.Enum):
    DROP = "closes the connection"
    DROP_REPLY = "does what was asked, then closes the connection"
    DELAY = "is slow"
    FREEZE = "reads nothing until it thaws, then does what was asked"
    CONFLICT = "answers 409"
    UNAVAILABLE = "answers 503"
    DENIED = "answers 403"


REFUSALS = {
    Fault.CONFLICT: (409, "ConditionalRequestConflict"),
    Fault.UNAVAILABLE: (503, "SlowDown"),
    Fault.DENIED: (403, "AccessDenied"),
}


@dataclass
class Request:
    method: str
    target: str
    # With names in lower case.
    headers: dict[str, str]

    @property
    def key(self) -> str:
        return unquote(self.target.partition("?")[0]).removeprefix("/").partition("/")[2]

    @property
    def query(self) -> dict[str, str]:
        return dict(parse_qsl(self.target.partition("?")[2], keep_blank_values=True))

    @property
    def kind(self) -> str:
        """The method, but LIST for a listing and DELETE for a bulk delete too."""
        return "LIST" if "list-type" in self.query else "DELETE" if "delete" in self.query else self.method

    @property
    def is_conditional_write(self) -> bool:
        return self.method == "PUT" and ("if-none-match" in self.headers or "if-match" in self.headers)


Reply = tuple[int, dict[str, str], bytes]
Upstream = Callable[[Request, bytes], Reply]
Rule = Callable[[Request], Fault | None]


def s3_error(status: int, code: str) -> Reply:
    return status, {}, f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()


def forward_to(port: int) -> Upstream:
    # moto's conditional writes and overwrites are not atomic, as S3's are.
    one_at_a_time = threading.Lock()

    def forward(request: Request, body: bytes) -> Reply:
        with one_at_a_time, contextlib.closing(HTTPConnection("127.0.0.1", port, timeout=120)) as connection:
            connection.request(request.method, request.target, body, request.headers)
            reply = connection.getresponse()
            return reply.status, {name.lower(): value for name, value in reply.getheaders()}, reply.read()

    return forward


class Proxy(ThreadingTCPServer):
    """`fired` counts the faults that met traffic."""

    daemon_threads = True
    request_queue_size = 512

    def __init__(self, handler: type[BaseRequestHandler]) -> None:
        super().__init__(("127.0.0.1", 0), handler)
        self.port: int = self.server_address[1]
        self.fired: Counter[Fault] = Counter()
        self.outage: Fault | None = None
        self.closed = False

    @contextlib.contextmanager
    def failing(self, fault: Fault | None) -> Iterator[None]:
        """All traffic meets the fault."""
        self.outage = fault
        try:
            yield
        finally:
            self.outage = None

    def suffer(self, fault: Fault | None, now: Callable[[], Fault | None]) -> None:
        """Counts the fault, and waits for as long as it holds traffic up."""
        if fault:
            self.fired[fault] += 1
        if fault is Fault.DELAY:
            time.sleep(DELAY_SECONDS)
        while fault is Fault.FREEZE and now() is Fault.FREEZE and not self.closed:
            time.sleep(0.05)


class S3Proxy(Proxy):
    """`rule` picks each request's fault, and is asked again while one is frozen. `seen` lists the requests."""

    def __init__(self, upstream: Upstream, latency: float = 0) -> None:
        super().__init__(S3Handler)
        self.upstream, self.latency = upstream, latency
        self.rule: Rule = lambda _: None
        self.seen: list[Request] = []
        self.env = {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.port}", "AWS_REGION": "us-east-1"}

    def during(self, seconds: float) -> list[Request]:
        before = len(self.seen)
        time.sleep(seconds)
        return self.seen[before:]


class S3Handler(BaseHTTPRequestHandler):
    server: S3Proxy
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with contextlib.suppress(OSError):
            super().handle()

    def answer(self) -> None:
        proxy, headers = self.server, {name.lower(): value for name, value in self.headers.items()}
        request, length = Request(self.command, self.path, headers), int(headers.get("content-length", 0))
        proxy.seen.append(request)
        fault = proxy.outage or proxy.rule(request)
        proxy.suffer(fault, lambda: proxy.outage or proxy.rule(request))
        self.close_connection = True
        if fault is Fault.DROP or proxy.closed or len(body := self.rfile.read(length)) < length:
            return
        time.sleep(proxy.latency)
        status, fields, content = s3_error(*REFUSALS[fault]) if fault in REFUSALS else proxy.upstream(request, body)
        if fault is Fault.DROP_REPLY:
            return
        self.send_response_only(status)
        size = fields.get("content-length", "0") if self.command == "HEAD" else str(len(content))
        for name, value in (fields | {"content-length": size}).items():
            if name not in ("connection", "transfer-encoding"):
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else content)
        self.close_connection = False

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = answer


class NatsProxy(Proxy):
    """Knows DROP, DELAY and FREEZE. `sent` has what each client connection said."""

    def __init__(self, upstream_port: int) -> None:
        super().__init__(NatsHandler)
        self.upstream_port = upstream_port
        self.sent: list[bytearray] = []
        self.url = f"nats://127.0.0.1:{self.port}"

    def announcements(self) -> Counter[str]:
        """How often each job's id was published to the queue."""
        found = (re.findall(rb"PUB mipforge\.jobs\.([0-9a-f]{32}) ", bytes(said)) for said in self.sent)
        return Counter(job.decode() for jobs in found for job in jobs)


class NatsHandler(BaseRequestHandler):
    server: NatsProxy

    def handle(self) -> None:
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.server.upstream_port)) as nats:
            self.server.sent.append(said := bytearray())
            replies = threading.Thread(target=self.pump, args=[nats, self.request, bytearray()], daemon=True)
            replies.start()
            self.pump(self.request, nats, said)
            replies.join()

    def pump(self, source: socket.socket, sink: socket.socket, record: bytearray) -> None:
        proxy = self.server
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(1 << 16):
                fault = proxy.outage
                proxy.suffer(fault, lambda: proxy.outage)
                if fault is Fault.DROP or proxy.closed:
                    break
                sink.sendall(data)
                record += data
        for end in (source, sink):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


AnyProxy = TypeVar("AnyProxy", bound=Proxy)


@contextlib.contextmanager
def serving(proxy: AnyProxy) -> Iterator[AnyProxy]:
    threading.Thread(target=proxy.serve_forever, args=[0.05], daemon=True).start()
    try:
        yield proxy
    finally:
        proxy.closed = True
        proxy.shutdown()
        proxy.server_close()
