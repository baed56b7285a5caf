"""The far end of a serial line."""

import contextlib
import os
import select
import socket
import sys
import threading

from hemoloop.hardware.clock import Clock

_POLL_S = 0.05


class TriggerBox:
    """Notes each byte and when it came. It is a pseudo-terminal, or on Windows a local socket."""

    listens = True

    def __init__(self, clock: Clock) -> None:
        self.received: list[tuple[float, int]] = []
        self._clock = clock
        self._line = _Socket() if sys.platform == "win32" else _PseudoTerminal()
        self.port = self._line.port
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="trigger box", daemon=True)
        self._thread.start()

    def _listen(self) -> None:
        while True:
            if data := self._line.read():
                now = self._clock.now()
                self.received += [(now, byte) for byte in data]
            elif self._closing.is_set():
                return

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._line.close()


class _PseudoTerminal:
    def __init__(self) -> None:
        self._far_end, self._near_end = os.openpty()
        self.port = os.ttyname(self._near_end)

    def read(self) -> bytes:
        is_ready = select.select([self._far_end], [], [], _POLL_S)[0]
        return os.read(self._far_end, 1024) if is_ready else b""

    def close(self) -> None:
        os.close(self._near_end)
        os.close(self._far_end)


class _Socket:
    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(_POLL_S)
        self._client: socket.socket | None = None
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def read(self) -> bytes:
        with contextlib.suppress(TimeoutError):
            self._client = self._client or self._server.accept()[0]
            self._client.settimeout(_POLL_S)
            with contextlib.suppress(ConnectionError):
                if data := self._client.recv(1024):
                    return data
            self._client.close()
            self._client = None
        return b""

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._server.close()
