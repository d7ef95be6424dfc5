"""Sending many jobs to any `concurrent.futures.Executor`, in bundles, and a bounded number at a time."""

import math
import pickle
import queue
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future
from itertools import islice
from typing import TypeAlias, TypeVar

from tlcompare.checking.job import Job
from tlcompare.checking.judge import judge, judge_some
from tlcompare.ngspice.process import WorkerLostError
from tlcompare.result import Case, Finding

Key = TypeVar("Key")
_Bundle: TypeAlias = list[tuple[Key, Job]]
_BUNDLES_A_WORKER = 2  # in flight, so that no worker waits for the next
_JOBS_A_BUNDLE = 24
_MOST_BUNDLED_BYTES = 30_000  # a larger job, as with a vendor's library, goes alone and at once, to spare memory


def judge_all(jobs: Iterable[tuple[Key, Job]], executor: Executor | None, workers: int) -> Iterator[tuple[Key, Case]]:
    """Each job's case as soon as it is ready. Jobs are drawn only as they are needed, so memory stays flat."""
    if executor is None:
        yield from ((key, judge(job)) for key, job in jobs)
        return
    undrawn, drawn = iter(jobs), deque[tuple[Key, Job]]()
    most_running = workers * _BUNDLES_A_WORKER
    running: dict[Future[dict[int, Case]], _Bundle[Key]] = {}
    finished: queue.SimpleQueue[Future[dict[int, Case]]] = queue.SimpleQueue()

    def submit(bundle: _Bundle[Key]) -> None:
        running[future := executor.submit(judge_some, [job for _, job in bundle])] = bundle
        future.add_done_callback(finished.put)

    try:
        while True:
            while len(running) < most_running and (bundle := _next_bundle(undrawn, drawn, most_running)):
                submit(bundle)
            if not running:
                return
            bundle = running.pop(future := finished.get())
            if not _is_worker_lost(future.exception()):
                cases = future.result()
                drawn.extendleft(reversed([pair for position, pair in enumerate(bundle) if position not in cases]))
                yield from ((bundle[position][0], case) for position, case in sorted(cases.items()))
            elif len(bundle) > 1:  # only the job that kills its worker is to be blamed
                for pair in bundle:
                    submit([pair])
            else:
                yield bundle[0][0], _lost_case(bundle[0][1])
    finally:
        for future in running:
            future.cancel()


def _next_bundle(undrawn: Iterator[tuple[Key, Job]], drawn: deque[tuple[Key, Job]], most_running: int) -> _Bundle[Key]:
    """Empty when no job is left. Bundles shrink towards the end, so that the workers finish together."""
    if len(drawn) < most_running * _JOBS_A_BUNDLE:
        for key, job in islice(undrawn, _JOBS_A_BUNDLE):
            if len(pickle.dumps(job)) > _MOST_BUNDLED_BYTES:
                return [(key, job)]
            drawn.append((key, job))
    share = min(math.ceil(len(drawn) / most_running), _JOBS_A_BUNDLE)
    return [drawn.popleft() for _ in range(share)]


def _is_worker_lost(problem: BaseException | None) -> bool:
    return isinstance(problem, WorkerLostError | MemoryError) or type(problem).__name__ == "KilledWorker"


def _lost_case(job: Job) -> Case:
    message = "The process judging this case died each time it was tried, probably for lack of memory. Shorten the run."
    return Case(
        job.deck.name,
        "error",
        expected=job.expected,
        findings=(Finding("worker-lost", message),),
        group=job.group,
        parameters=job.parameters,
        command=job.command,
        model=job.model or None,
        scored_by=job.scored_by,
    )
