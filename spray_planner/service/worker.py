"""A child process for the heavy work, so that no solver can hold up the gun's thread.

Run as a module, this is that process. It ends when its parent does.
"""

import gc
import os
import socket
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any, Protocol

from spray_planner.errors import CancelledError, SprayPlannerError
from spray_planner.progress import Progress

REPORT_S = 0.1
CANCEL = "cancel"


class TaskRunner(Protocol):
    """Calls the methods of `tasks.Tasks`, one at a time and in order."""

    progress: tuple[str, float | None]

    def call(self, done: Callable[[Any], None], method: str, *arguments: Any) -> int:
        """`done` gets the result or a SprayPlannerError, later. Returns a number for `cancel`."""

    def cancel(self, number: int) -> None:
        """Abandon a call; its `done` is never called."""


class Worker:
    """A TaskRunner with a process of its own.

    `wake` is called from another thread when there is something for `deliver` to hand over.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._numbers = count(1)
        self._waiting: dict[int, Callable[[Any], None]] = {}
        self._inbox: SimpleQueue[tuple[int, Any] | None] = SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None
        self._outbox: SimpleQueue[Any] = SimpleQueue()
        self.progress: tuple[str, float | None] = ("", None)

    def call(self, done: Callable[[Any], None], method: str, *arguments: Any) -> int:
        if self._process is None:
            self._start()
        number = next(self._numbers)
        self._waiting[number] = done
        self._outbox.put((number, method, arguments))
        return number

    def cancel(self, number: int) -> None:
        if self._waiting.pop(number, None):
            self._outbox.put((number, CANCEL, ()))

    def deliver(self) -> None:
        while not self._inbox.empty():
            news = self._inbox.get()
            if news is None:
                self._on_process_exit()
            elif news[0] == 0:
                self.progress = news[1]
            elif done := self._waiting.pop(news[0], None):
                self.progress = ("", None)
                done(news[1])

    def close(self) -> int | None:
        """End the process, and return its exit status."""
        process, self._process = self._process, None
        if process is None:
            return None
        self._outbox.put(None)
        process.kill()
        return process.wait()

    def _start(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-m", __name__, str(theirs.fileno())]
            self._process = subprocess.Popen(
                command,
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                start_new_session=True,  # a signal to the whole group is the parent's to act on
            )
        pipe, self._outbox = Connection(ours.detach()), SimpleQueue()
        threading.Thread(target=_send_all, args=(self._outbox, pipe), daemon=True).start()
        threading.Thread(target=self._receive_all, args=(pipe,), daemon=True).start()

    def _receive_all(self, pipe: Connection) -> None:
        with suppress(EOFError, OSError):
            while True:
                self._inbox.put(pipe.recv())
                self._wake()
        self._inbox.put(None)
        if self._process:
            self._wake()

    def _on_process_exit(self) -> None:
        """The next call starts a new process."""
        error = SprayPlannerError(
            f"the planning process died with status {self.close()}, perhaps out of memory.",
            code="out_of_memory",
        )
        waiting, self._waiting = self._waiting, {}
        for done in waiting.values():
            done(error)


def _send_all(outbox: "SimpleQueue[Any]", pipe: Connection) -> None:
    with suppress(OSError):
        while (item := outbox.get()) is not None:
            pipe.send(item)


class _Server:
    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe
        self._calls: SimpleQueue[tuple[int, str, tuple[Any, ...]]] = SimpleQueue()
        self._wanted: set[int] = set()
        self._reported = ("", 0.0)

    def serve(self) -> None:
        from spray_planner.planning.planner import Planner
        from spray_planner.service.tasks import Tasks

        tasks = Tasks(Planner())
        gc.freeze()
        threading.Thread(target=self._listen, daemon=True).start()
        while True:
            number, method, arguments = self._calls.get()
            if number in self._wanted:
                self._answer(number, getattr(tasks, method), arguments)
            self._wanted.discard(number)

    def _answer(self, number: int, task: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        try:
            result = task(Progress(self._report, lambda: number not in self._wanted), *arguments)
        except CancelledError:
            return
        except SprayPlannerError as error:
            result = error
        except Exception as error:  # the node must stay up
            traceback.print_exc()
            result = SprayPlannerError(
                f"unexpected {type(error).__name__}: {error}", code="unexpected"
            )
        self._pipe.send((number, result))

    def _report(self, stage: str, fraction: float | None) -> None:
        now = time.monotonic()
        if stage != self._reported[0] or now - self._reported[1] > REPORT_S:
            self._reported = stage, now
            self._pipe.send((0, (stage, fraction)))

    def _listen(self) -> None:
        try:
            while True:
                number, method, arguments = self._pipe.recv()
                if method == CANCEL:
                    self._wanted.discard(number)
                else:
                    self._wanted.add(number)
                    self._calls.put((number, method, arguments))
        finally:
            os._exit(0)


if __name__ == "__main__":
    with suppress(BrokenPipeError, ConnectionResetError):
        _Server(Connection(int(sys.argv[1]))).serve()
