"""The parent's side: an ngspice worker that is replaced when it hangs, crashes or has run long enough to leak."""

import os
import re
import shutil
import signal
import tempfile
import threading
import weakref

from tlcompare.ngspice.library import ENVIRONMENT_VARIABLE, find_library
from tlcompare.ngspice.outcome import Outcome, RunLimits
from tlcompare.ngspice.process import Worker, WorkerLostError

_RUNS_A_WORKER = 1000
_START_TIMEOUT_S = 120.0
_GRACE_S = 2.0  # for the worker to report its own time-out
_MOST_ATTEMPTS = 12
_KILLED_FROM_OUTSIDE = (-9, -15)  # SIGKILL and SIGTERM
# A CPL line damages ngspice's memory for the next deck, and the `interp` option stays set.
_LEAVES_STATE_BEHIND = re.compile(r"^p|^\.options.*\binterp\b", re.IGNORECASE | re.MULTILINE)


class SimulatorMissingError(Exception):
    """libngspice cannot be found or loaded."""


class Simulator:
    def __init__(self) -> None:
        self._worker: Worker | None = None
        self._identity: tuple[str, str] | None = None
        self._runs = 0
        self._folder = ""
        self._unusable: tuple[str | None, str] | None = None  # a library that failed to load, and why

    def warm_up(self) -> Worker:
        """Start the worker without waiting for it."""
        if not self._worker:
            self._worker, self._identity, self._runs = Worker(), None, 0
            self._folder = tempfile.mkdtemp(prefix="tlcompare-")
            self._worker.send("tlcompare.ngspice.instance:start", self._folder)
        return self._worker

    def identity(self) -> tuple[str, str]:
        """The library's version and path."""
        if self._unusable and self._unusable[0] == find_library():
            raise SimulatorMissingError(self._unusable[1])
        for _ in range(_MOST_ATTEMPTS):
            worker = self.warm_up()
            try:
                self._identity = self._identity or worker.receive(_START_TIMEOUT_S)
                return self._identity
            except WorkerLostError as lost:
                self.close()
                if lost.timed_out or lost.exit_code not in _KILLED_FROM_OUTSIDE:
                    break
            except (OSError, AttributeError, NameError, ImportError) as problem:
                self.close()
                self._unusable = find_library(), str(problem).split("  Additionally")[0]
                raise SimulatorMissingError(self._unusable[1]) from None
        raise SimulatorMissingError("libngspice crashed or hung while it was loaded")

    def run(self, text: str, limits: RunLimits, then: str = "run") -> Outcome:
        """A worker that was killed from outside, or that an earlier deck may have damaged, gets another try."""
        for _ in range(_MOST_ATTEMPTS):
            try:
                self.identity()
            except SimulatorMissingError as problem:
                return Outcome("missing", str(problem))
            worker, was_fresh = self.warm_up(), not self._runs
            self._runs += 1
            worker.send("tlcompare.ngspice.instance:run", text, limits, then)
            is_doubtful = not was_fresh
            try:
                outcome: Outcome = worker.receive(limits.timeout_s + _GRACE_S)
            except WorkerLostError as lost:
                outcome = (
                    Outcome("timeout", "") if lost.timed_out else Outcome("crash", _cause_of_death(lost.exit_code))
                )
                is_doubtful |= lost.exit_code in _KILLED_FROM_OUTSIDE
            except (MemoryError, NameError):
                outcome = Outcome("crash", "it ran out of memory")
            except BaseException:
                self.close()
                raise
            is_spent = self._runs >= _RUNS_A_WORKER or not outcome.waveform or _LEAVES_STATE_BEHIND.search(text)
            if is_spent or outcome.ending in ("timeout", "crash"):
                self.close()
            if outcome.ending != "crash" or not is_doubtful:
                break
        return outcome

    def close(self) -> None:
        if self._worker:
            self._worker.close()
            shutil.rmtree(self._folder, ignore_errors=True)  # in case the worker did not get that far
        self._worker = self._identity = None


def _cause_of_death(exit_code: int) -> str:
    return f"{signal.strsignal(-exit_code)}" if exit_code < 0 else f"it exited with code {exit_code}"


class _Holder:
    """Closes its simulator when the thread that owns it ends."""

    def __init__(self) -> None:
        self.simulator = Simulator()
        self.key = os.getpid(), os.environ.get(ENVIRONMENT_VARIABLE)
        weakref.finalize(self, _close_if_ours, self.simulator, os.getpid())


def _close_if_ours(simulator: Simulator, owner_pid: int) -> None:
    if os.getpid() == owner_pid:  # a forked child must leave its parent's worker alone
        simulator.close()


_local = threading.local()


def thread_simulator() -> Simulator:
    """This thread's own simulator, kept between cases."""
    holder: _Holder | None = getattr(_local, "holder", None)
    if not holder or holder.key != (os.getpid(), os.environ.get(ENVIRONMENT_VARIABLE)):
        holder = _local.holder = _Holder()
    return holder.simulator
