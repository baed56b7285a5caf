"""One connection to a robot's server: a request, then its reply."""

import json
import socket
import time
from typing import Any

from hemoloop.hardware.robot.server import LONGEST_LINE, VERSION

_LARGEST_PICTURE = 8_000_000
Reply = dict[str, Any]


class LinkError(Exception):
    """The robot did not answer as the protocol says. The message says how."""


class Connection:
    """Connects when it is first asked something, and again after any failure."""

    def __init__(self, address: tuple[str, int], timeout_s: float) -> None:
        self._address, self._timeout_s = address, timeout_s
        self._socket: socket.socket | None = None
        self._received = bytearray()
        self._deadline = 0.0

    def hello(self) -> Reply:
        reply = self._ask({"type": "hello", "version": VERSION}, "hello")
        if reply.get("version") != VERSION:
            raise LinkError(
                f"its server uses protocol version {reply.get('version')!r:.20}, not {VERSION}"
            )
        return reply

    def status(self, move_id: str, move: str | None = None) -> Reply:
        """What has become of a move. Given the `move` too, this orders it."""
        request = {"type": "move", "move": move} if move else {"type": "status"}
        reply = self._ask(request | {"id": move_id}, "status")
        states = ("moving", "done", "failed") + (() if move else ("unknown",))
        if reply.get("id") != move_id or reply.get("state") not in states:
            self.close()
            raise LinkError(f"it was asked about {move_id}, and sent {reply!r:.120}")
        return reply

    def picture(self) -> bytes:
        return self._ask({"type": "picture"}, "picture")["payload"]

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None
        self._received.clear()

    def _ask(self, request: Reply, expected: str) -> Reply:
        self._deadline = time.monotonic() + self._timeout_s
        try:
            if self._socket is None:
                self._socket = socket.create_connection(self._address, self._timeout_s)
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.sendall(json.dumps(request).encode() + b"\n")
            return self._reply(expected)
        except (OSError, ValueError) as error:
            # A late reply must not be taken for the answer to the next request.
            self.close()
            if isinstance(error, TimeoutError):
                raise LinkError(f"no answer within {self._timeout_s:g} s") from error
            raise LinkError(getattr(error, "strerror", None) or str(error)) from error

    def _reply(self, expected: str) -> Reply:
        while b"\n" not in self._received and len(self._received) < LONGEST_LINE:
            self._receive()
        line = self._take(self._received.find(b"\n") + 1 or LONGEST_LINE)
        try:
            reply = json.loads(line)
        except ValueError:
            reply = None
        if not isinstance(reply, dict) or reply.get("type") != expected:
            raise ValueError(f"a {expected} was expected, but it sent {line.strip()!r:.160}")
        if expected == "picture":
            size = reply.get("bytes")
            if not isinstance(size, int) or not 0 < size <= _LARGEST_PICTURE:
                raise ValueError(f"a picture cannot have {size!r:.20} bytes")
            reply["payload"] = self._take(size)
        return reply

    def _take(self, count: int) -> bytes:
        while len(self._received) < count:
            self._receive()
        taken = bytes(self._received[:count])
        del self._received[:count]
        return taken

    def _receive(self) -> None:
        assert self._socket
        if (left := self._deadline - time.monotonic()) <= 0:
            raise TimeoutError
        self._socket.settimeout(left)
        if not (data := self._socket.recv(1 << 16)):
            raise ConnectionError("it closed the connection")
        self._received += data
