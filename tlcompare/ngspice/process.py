"""A Python process that runs functions for its parent, can be killed at any moment, and dies with the parent."""

import contextlib
import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
import weakref
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import IO, Any, NoReturn

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_START = "import sys; sys.path.append(sys.argv[1]); from tlcompare.ngspice.process import serve; serve()"
_replies: IO[bytes] | None = None
_replying = threading.Lock()
_workers: "weakref.WeakSet[Worker]" = weakref.WeakSet()
_DISMISSAL_S = 1.0


class WorkerLostError(Exception):
    """The process ended, or was killed for running out of time, before it answered."""

    def __init__(self, exit_code: int, timed_out: bool) -> None:
        super().__init__(exit_code, timed_out)
        self.exit_code, self.timed_out = exit_code, timed_out


class Worker:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(Path(__file__).parents[2])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | ONE_THREAD,
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        self._timed_out = False
        _workers.add(self)

    def send(self, function: str | Callable[..., Any], *arguments: Any) -> None:
        """`function` may be named as `module:name`, so that only the worker imports it."""
        assert self._process.stdin
        request = pickle.dumps(pickle.dumps((function, arguments)))
        with contextlib.suppress(OSError, ValueError):  # `receive` reports a dead worker
            self._process.stdin.write(request)
            self._process.stdin.flush()

    def receive(self, timeout_s: float | None = None) -> Any:
        """What the function returned. What it raised is raised here."""
        assert self._process.stdout
        timer = threading.Timer(min(timeout_s or 0, threading.TIMEOUT_MAX), self._expire)
        timer.daemon = True
        try:
            if timeout_s:
                timer.start()
            succeeded, value = pickle.load(self._process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.close()
            raise WorkerLostError(self._process.returncode, self._timed_out) from None
        except BaseException:
            self.close()
            raise
        finally:
            timer.cancel()
        if not succeeded:
            raise value
        return value

    def _expire(self) -> None:
        self._timed_out = True
        self._process.kill()

    def dismiss(self) -> None:
        """End the process from any thread. Closing its pipe first lets it end its own workers."""
        assert self._process.stdin
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            self._process.stdin.close()
            self._process.wait(_DISMISSAL_S)
        self._process.kill()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for stream in (self._process.stdin, self._process.stdout):
            with contextlib.suppress(OSError):
                assert stream
                stream.close()


def _reply(succeeded: bool, value: object) -> None:
    assert _replies
    _replies.write(pickle.dumps((succeeded, value), pickle.HIGHEST_PROTOCOL))
    _replies.flush()


def reply_and_exit(value: object) -> NoReturn:
    """In the worker: answer for a call that will never return."""
    with _replying:
        _reply(True, value)
        os._exit(0)


def serve() -> None:
    """The worker's main loop. A second thread reads requests, so it sees the parent go even during a hang."""
    global _replies
    gc.set_threshold(50_000)
    _replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not reach the pipe
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            for worker in list(_workers):
                worker.dismiss()
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            function, arguments = pickle.loads(requests.get())
            if isinstance(function, str):
                module, _, name = function.partition(":")
                function = getattr(import_module(module), name)
            answer = True, function(*arguments)
        except Exception as problem:  # noqa: BLE001 - the parent raises it again
            problem.add_note(traceback.format_exc())
            answer = False, problem
        with _replying:
            _reply(*answer)
        del answer
