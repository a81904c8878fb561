"""Just enough HTTP/2 to do what a stock gRPC client will not: stop inside a message, or leave a reply unread."""

import contextlib
import select
import struct

from workloads import connect

DATA, HEADERS, RST_STREAM, SETTINGS, PING, WINDOW_UPDATE = 0, 1, 3, 4, 6, 8
END_STREAM, ACK, END_HEADERS = 1, 1, 4
INITIAL_WINDOW_SIZE, DEFAULT_WINDOW, LARGEST_FRAME = 4, 65535, 16384


def message(content, length=None):
    """A gRPC message, or the start of one of this length."""
    return struct.pack(">BI", 0, length or len(content)) + content


class Calls:
    """One connection. It never widens its own window, so a reply stops after its first 64 KiB."""

    def __init__(self, connection):
        self.connection, self.unparsed, self.closed = connection, b"", False
        self.windows, self.first_window = {0: DEFAULT_WINDOW}, DEFAULT_WINDOW
        self.answered, self.ended, self.pongs, self.is_stuck = set(), set(), 0, False
        connection.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
        self._write(SETTINGS)
        self.sync()

    def _write(self, kind, flags=0, stream=0, payload=b""):
        with contextlib.suppress(ConnectionError):
            self.connection.sendall(len(payload).to_bytes(3) + struct.pack(">BBI", kind, flags, stream) + payload)

    def _read(self, seconds):
        """Handles what arrives within this time. False if nothing does."""
        if self.closed or not select.select([self.connection], [], [], seconds)[0]:
            return False
        received = b""
        with contextlib.suppress(ConnectionError):
            received = self.connection.recv(1 << 16)
        self.unparsed, self.closed = self.unparsed + received, not received
        while len(self.unparsed) >= (end := 9 + int.from_bytes(self.unparsed[:3])):
            self._handle(*struct.unpack(">BBI", self.unparsed[3:9]), self.unparsed[9:end])
            self.unparsed = self.unparsed[end:]
        return True

    def _handle(self, kind, flags, stream, payload):
        if kind == SETTINGS and not flags & ACK:
            self.first_window = dict(struct.iter_unpack(">HI", payload)).get(INITIAL_WINDOW_SIZE, self.first_window)
            self._write(SETTINGS, ACK)
        elif kind == WINDOW_UPDATE:
            self.windows[stream] += int.from_bytes(payload)
        elif kind == PING and flags & ACK:
            self.pongs += 1
        elif kind == PING:
            self._write(PING, ACK, payload=payload)
        elif kind == HEADERS:
            self.answered.add(stream)
        if kind == RST_STREAM or (kind in (DATA, HEADERS) and flags & END_STREAM):
            self.ended.add(stream)

    def sync(self):
        """Returns once the server has read all that was sent."""
        pongs = self.pongs
        self._write(PING, payload=bytes(8))
        while self.pongs == pongs and self._read(60):
            pass

    def start(self, method, sent=b"", end=False):
        """Opens a call and sends these bytes, or as many as the server takes. Returns its stream."""
        stream = 2 * len(self.windows) - 1
        self.windows[stream] = self.first_window
        fields = {":method": "POST", ":scheme": "http", ":path": method, ":authority": "test"}
        fields |= {"content-type": "application/grpc", "te": "trailers"}
        literals = (f"\0{len(name):c}{name}{len(value):c}{value}" for name, value in fields.items())
        self._write(HEADERS, END_HEADERS, stream, "".join(literals).encode())
        rest = memoryview(sent)
        while rest and not self.closed and stream not in self.ended:
            size = min(len(rest), LARGEST_FRAME, self.windows[0], self.windows[stream])
            if size:
                self._write(DATA, END_STREAM if end and size == len(rest) else 0, stream, rest[:size])
                rest = rest[size:]
                self.windows[0] -= size
                self.windows[stream] -= size
            elif not self._read(0 if self.is_stuck else 2):
                self.is_stuck = True
                break
        return stream

    def has_ended(self, stream):
        while self._read(0):
            pass
        return self.closed or stream in self.ended

    def has_answered(self, stream):
        return self.has_ended(stream) or stream in self.answered


@contextlib.contextmanager
def raw_calls(server):
    with connect(server) as connection:
        yield Calls(connection)
