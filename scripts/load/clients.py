"""Clients for the soak, well and badly behaved, over HTTP and gRPC."""

import contextlib
import enum
import hashlib
import json
import socket
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from http.client import HTTPConnection
from typing import Any
from urllib.parse import urlencode

import grpc

from .cases import Case
from .processes import SERVICE, messages

# No answer within this many seconds is a hang.
PATIENCE = 120
CHUNK = 256 << 10
SLOW_STEPS, SLOW_PAUSE = 10, 0.2


class Manner(enum.Enum):
    PLAIN = "plain"
    SLOW = "slow upload"
    STALLS = "stalled upload"
    NEVER_READS = "never reads"
    LEAVES_SENDING = "leaves while sending"
    LEAVES_WAITING = "leaves while waiting"
    LEAVES_READING = "leaves while reading"


@dataclass
class Answer:
    """`code` is `ok`, a refusal's code, `left` if the client did not wait, or else what was wrong."""

    code: str
    backend: str = ""
    digest: str = ""


# Takes what closes a connection that is left open.
Abandon = Callable[[Callable[[], object]], None]


def pieces(file: bytes, manner: Manner) -> Iterator[bytes]:
    if manner in (Manner.STALLS, Manner.LEAVES_SENDING):
        file = file[: len(file) // 2]
    step = min(CHUNK, len(file) // SLOW_STEPS + 1) if manner is Manner.SLOW else CHUNK
    for at in range(0, len(file), step):
        yield file[at : at + step]
        if manner is Manner.SLOW:
            time.sleep(SLOW_PAUSE * SLOW_STEPS * step / len(file))


def over_http(address: str, case: Case, manner: Manner, abandon: Abandon) -> Answer:
    with contextlib.ExitStack() as cleanup:
        connection = cleanup.enter_context(contextlib.closing(HTTPConnection(address, timeout=PATIENCE)))
        connection.connect()
        if manner is Manner.NEVER_READS:
            # Or the kernel would do the reading.
            connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 << 10)
        length = {"Content-Length": str(len(case.file))}
        connection.request("POST", f"/v1/mips?{urlencode(case.options)}", pieces(case.file, manner), length)
        if manner is Manner.NEVER_READS:
            abandon(cleanup.pop_all().close)
        if manner in (Manner.NEVER_READS, Manner.LEAVES_SENDING, Manner.LEAVES_WAITING):
            time.sleep(0.05)
            return Answer("left")
        reply = cleanup.enter_context(connection.getresponse())
        if reply.status != 200:
            problem = json.loads(reply.read())
            clear = problem["detail"] and (reply.status != 429 or reply.headers["Retry-After"])
            return Answer(problem["code"] if clear else f"an unclear {reply.status}")
        if manner is Manner.LEAVES_READING:
            reply.read(1000)
            return Answer("left")
        return Answer("ok", reply.headers["Mipforge-Backend"], hashlib.sha256(reply.read()).hexdigest())


def _stream(case: Case, manner: Manner, over: threading.Event) -> Iterator[Any]:
    yield messages().StreamMipsRequest(options=case.options, total_bytes=len(case.file))
    for piece in pieces(case.file, manner):
        yield messages().StreamMipsRequest(chunk=piece)
    if manner in (Manner.STALLS, Manner.LEAVES_SENDING):
        over.wait(PATIENCE)


def _call(channel: Any, case: Case, manner: Manner, over: threading.Event) -> Answer:
    proto = messages()
    if manner is Manner.PLAIN and case.kind == "small":
        request = proto.GenerateMipsRequest(options=case.options, files=[case.file]).SerializeToString()
        reply = proto.GenerateMipsResponse.FromString(channel.unary_unary(f"{SERVICE}/GenerateMips")(request, PATIENCE))
        return Answer("ok", reply.chain.backend, hashlib.sha256(reply.dds).hexdigest())
    method = channel.stream_stream(
        f"{SERVICE}/StreamMips", proto.StreamMipsRequest.SerializeToString, proto.StreamMipsResponse.FromString
    )
    # A deadline would end a call that is never read, which is the server's job.
    replies = method(_stream(case, manner, over), None if manner is Manner.NEVER_READS else PATIENCE)
    if manner is Manner.NEVER_READS:
        # The callback keeps the call from being collected, which would cancel it.
        replies.add_done_callback(lambda _: replies)
    if manner in (Manner.NEVER_READS, Manner.LEAVES_SENDING, Manner.LEAVES_WAITING):
        time.sleep(0.2)
        return Answer("left")
    digest, backend = hashlib.sha256(), ""
    for reply in replies:
        if manner is Manner.LEAVES_READING:
            return Answer("left")
        digest.update(reply.chunk)
        backend = backend or reply.chain.backend
    return Answer("ok", backend, digest.hexdigest())


def over_grpc(address: str, case: Case, manner: Manner, abandon: Abandon) -> Answer:
    # A connection of its own, as the server closes the whole of one that is not read.
    options = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
    if manner is Manner.NEVER_READS:
        options.append(("grpc.http2.bdp_probe", 0))
    with contextlib.ExitStack() as cleanup:
        over = threading.Event()
        cleanup.callback(over.set)
        channel = cleanup.enter_context(grpc.insecure_channel(address, options))
        try:
            answer = _call(channel, case, manner, over)
        except grpc.RpcError as error:
            code = dict(error.trailing_metadata() or ()).get("mipforge-code")
            return Answer(code if code and error.details() else f"a bare {error.code().name}: {error.details()}")
        if manner is Manner.NEVER_READS:
            abandon(cleanup.pop_all().close)
        return answer


PROTOCOLS = {"HTTP": over_http, "gRPC": over_grpc}
