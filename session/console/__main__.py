"""The console's process. It reads the run's messages on standard input."""

import contextlib
import json
import os
import pickle
import queue
import signal
import sys
import threading
from typing import Any


def _receive(inbox: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            inbox.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)  # The pipe has ended, so the run has too.


def _yield_to_the_run() -> None:
    import psutil

    with contextlib.suppress(psutil.Error):
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10))


def main() -> None:
    # Ctrl-C in the terminal is meant for the run.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _yield_to_the_run()
    # What a library prints must not be taken for an answer.
    answers, sys.stdout = sys.stdout, sys.stderr
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=[inbox], daemon=True).start()

    from PyQt6.QtCore import QTimer
    from PyQt6.QtWidgets import QApplication

    from hemoloop.session.console.window import ConsoleWindow

    def ask(action: str, *arguments: object) -> None:
        print(json.dumps([action, arguments]), file=answers, flush=True)

    def read_inbox() -> None:
        if updates := [inbox.get() for _ in range(inbox.qsize())]:
            window.take(updates)
            if updates[-1].state.is_fitting:
                ask("still_here")

    application = QApplication(["hemoloop"])
    application.setQuitOnLastWindowClosed(False)
    window = ConsoleWindow(inbox.get(), ask)
    window.open()
    timer = QTimer()
    timer.timeout.connect(read_inbox)
    timer.start(50)
    application.exec()


if __name__ == "__main__":
    main()
