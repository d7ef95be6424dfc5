"""Checking decks and running suites, from jobs to a journal of cases."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from tlcompare.harness.execute import executor_for, judge_all
from tlcompare.harness.job import Job
from tlcompare.harness.journal import Journal
from tlcompare.ngspice.library import find_library
from tlcompare.result import Case, Finding
from tlcompare.version import __version__

Progress: TypeAlias = Callable[[Case], None]


def run_checks(jobs: Sequence[Job], workers: int | None = None, progress: Progress | None = None) -> Journal:
    """Judge the jobs. If they update a baseline, it is written only when every one of its runs is sound."""
    journal = Journal()
    use = jobs[0].baseline
    held: dict[int, Case] = {}
    with executor_for(len(jobs), workers) as (executor, count):
        for index, case in judge_all(enumerate(jobs), executor, count):
            if use and use.update:
                held[index] = case
            else:
                journal.add(index, case)
            if progress:
                progress(case)
    if use and use.update:
        for index, case in enumerate(_stored(jobs, [held[index] for index in range(len(jobs))], Path(use.file))):
            journal.add(index, case)
    return journal


def _stored(jobs: Sequence[Job], cases: list[Case], path: Path) -> list[Case]:
    from tlcompare.harness.baseline.stored import write_baseline

    records = {
        job.baseline.key: case._detail.pop("record", None)
        for job, case in zip(jobs, cases, strict=True)
        if job.baseline
    }
    if all(records.values()):
        write_baseline(path, records)
        finding = Finding("baseline-stored", f"The run is now the baseline in {path}.")
    else:
        finding = Finding("baseline-not-stored", f"A broken run is never stored, so {path} was left as it was.")
    return [replace(case, findings=(*case.findings, finding)) for case in cases]


def _fingerprint(job: Job, setting: str) -> str:
    """Changes when anything that decides the verdict does. A longer time limit alone does not."""
    options = replace(job.options, timeout_s=None, memory_mb=None)
    texts = [[card.text for card in deck.cards] for deck in (job.deck, job.ideal) if deck]
    return hashlib.sha256(repr((setting, job.deck.name, texts, options, job.expected)).encode()).hexdigest()[:24]


def run_jobs(
    jobs: Iterable[Job], journal: Journal, executor: Executor | None, workers: int, progress: Progress | None = None
) -> None:
    """Judge those of a suite's jobs that the journal does not already hold."""
    setting = f"{__version__} {os.path.realpath(find_library() or '/')}"

    def remaining() -> Iterator[tuple[tuple[int, str], Job]]:
        for index, job in enumerate(jobs):
            fingerprint = _fingerprint(job, setting)
            if not (case := journal.take_over(index, fingerprint)):
                yield (index, fingerprint), job
            elif progress:
                progress(case)

    for (index, fingerprint), case in judge_all(remaining(), executor, workers):
        journal.add(index, case, fingerprint)
        if progress:
            progress(case)
