"""Decks and suite files collected as tests, one item a case."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pytest

from tlcompare.api import Result
from tlcompare.errors import InputError
from tlcompare.harness.job import Job
from tlcompare.harness.options import Options
from tlcompare.harness.pipeline import judge
from tlcompare.harness.plan import Check, open_deck, plan_check
from tlcompare.harness.suite.jobs import Selection
from tlcompare.harness.suite.read import read_suite
from tlcompare.plugin.outcome import settle


class CaseFile(pytest.File):
    def collect(self) -> Iterator["CaseItem"]:
        try:
            jobs: Iterable[Job]
            if self.path.suffix == ".toml":
                jobs = Selection(read_suite(self.path), [], Options())
            else:
                jobs = plan_check([open_deck(self.path)], Check(Options()))
            yield from [CaseItem.from_parent(self, name=job.deck.name, job=job) for job in jobs]
        except InputError as problem:
            raise self.CollectError(str(problem)) from None


class CaseItem(pytest.Item):
    def __init__(self, *, job: Job, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._job = job

    def runtest(self) -> None:
        try:
            case = judge(self._job)
        except InputError as problem:
            raise pytest.fail.Exception(str(problem), pytrace=False) from None
        settle(self, Result([case]))

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, max(self._job.origin.line - 1, 0), self.name
