"""Work that takes a while, and requests that a test holds half-way."""

import contextlib
import functools
import socket
from http.client import HTTPResponse
from urllib.parse import urlencode

import numpy as np
from harness import image_file, solid, wait_for

SLOW = {"format": "bc7", "quality": "best"}
# Keeps slow work slow on a machine with many cores.
ONE_THREAD = {"RAYON_NUM_THREADS": "1"}
WORTH_A_GPU = {"format": "bc7"}


def large_noise(side):
    """As TGA, because deflating noise would take longer than the test."""
    return image_file(np.random.default_rng(0).integers(0, 256, (side, side, 4), np.uint8), "TGA")


@functools.cache
def hard_to_encode(width, height):
    """Opaque noise takes BC7 longest. Grey takes a byte for each texel, and repeating keeps the upload small."""
    strip = np.random.default_rng(0).integers(0, 256, (height, 64), np.uint8)
    return image_file(np.tile(strip, (1, width // 64)), compress_level=1)


def endless():
    """With SLOW, far more work than any test waits for: over half a minute at 5 megatexels a second."""
    return hard_to_encode(16384, 8192)


def lengthy():
    """With SLOW, long enough to be caught running and short enough to wait for."""
    return hard_to_encode(2048, 2048)


@functools.cache
def worth_a_gpu():
    """With WORTH_A_GPU, large enough for auto to try a card. It is flat, which spares the software behind the card."""
    return solid(1024, 1024)


def wait_until_busy(server, workers=1):
    wait_for(lambda: server.metric("workers", state="busy") == workers, f"{workers} busy workers")


def wait_until_idle(server):
    def held():
        return server.metric("workers", state="busy") + server.metric("queue_depth") + server.metric("reserved_bytes")

    wait_for(lambda: held() == 0, "workers, queue and memory to be given back")


def connect(server):
    host, port = server.address.rsplit(":", 1)
    connection = socket.socket()
    # Small, so that a reply which is not read stays in the server.
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
    connection.settimeout(60)
    connection.connect((host, int(port)))
    return connection


@contextlib.contextmanager
def sending(server, body, length=None, headers=None, **options):
    """A connection on which a request's head and these bytes of its body have been sent."""
    fields = {"Host": server.address, "Content-Length": length or len(body)} | (headers or {})
    head = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
    with connect(server) as connection:
        connection.sendall(f"POST /v1/mips?{urlencode(options)} HTTP/1.1\r\n{head}\r\n".encode() + body)
        yield connection


def reply_on(connection):
    """The status and the body."""
    with HTTPResponse(connection) as reply:
        reply.begin()
        return reply.status, reply.read()
