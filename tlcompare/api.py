"""The functions for scripts, notebooks and tests. They are documented in docs/python.md."""

import heapq
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Unpack

import numpy as np

from tlcompare.errors import InputError, OutOfReachError, printable
from tlcompare.harness.checking import run_checks, run_jobs
from tlcompare.harness.execute import available_cores, executor_for
from tlcompare.harness.journal import JOURNAL_NAME, Journal
from tlcompare.harness.options import parse_options
from tlcompare.harness.plan import Check, open_deck, plan_check, with_analysis
from tlcompare.harness.solving import Solved, solve_deck
from tlcompare.harness.suite.jobs import Selection
from tlcompare.harness.suite.read import read_suite
from tlcompare.report.files import write_report
from tlcompare.report.junit import write_junit
from tlcompare.report.notebook import case_html
from tlcompare.report.text import Tally, explanation, outcome
from tlcompare.result import Case, Finding, ProbeResult, severity

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

File: TypeAlias = str | PathLike[str]
_MOST_SHOWN = 4


class Limits(TypedDict, total=False):
    """The keywords that every judging function takes."""

    probe: str | Sequence[str]
    tol: str
    tol_between: str
    time_tol: str | float
    timeout: float
    memory: float


class CheckOptions(Limits, total=False):
    """The command line's options for `check`, as keywords."""

    analysis: str
    reference: object
    waveform: File
    column: Mapping[str, str]
    plot: int
    baseline: File
    update: bool
    jobs: int
    out: File
    junit: File


class Result:
    """The cases of a check or a suite. `probes` and `findings` are those of the worst case."""

    def __init__(self, cases: Sequence[Case], report: Path | None = None) -> None:
        self.cases, self.report = cases, report
        self._tally = Tally(cases)
        self._worst = heapq.nlargest(_MOST_SHOWN, cases, key=severity)

    @property
    def status(self) -> str:
        """`pass` only if every case did as expected; else `fail`, `error` or `inconclusive`."""
        return self._tally.status

    @property
    def probes(self) -> tuple[ProbeResult, ...]:
        return self._worst[0].probes

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self._worst[0].findings

    def __bool__(self) -> bool:
        return self.status == "pass"

    def __repr__(self) -> str:
        return f"<tlcompare.Result {self.status}: {self._tally}>"

    def __str__(self) -> str:
        lines = [str(self._tally)] if len(self.cases) > 1 else []
        for case in self._worst:
            if not case.as_expected or len(self.cases) == 1:
                lines += [f"{printable(case.name)}: {outcome(case)}", *(f"  {line}" for line in explanation(case))]
        return "\n".join(lines + [f"  report: {self.report}"] * bool(self.report))

    def _repr_html_(self) -> str:
        return f"<p>{self._tally}</p>" * (len(self.cases) > 1) + "".join(map(case_html, self._worst))


class CheckError(AssertionError):
    """A check did not pass. `result` has the figures."""

    def __init__(self, result: Result) -> None:
        super().__init__(str(result))
        self.result = result


def _path(file: File | None) -> Path | None:
    return None if file is None else Path(file)


def _only_known(options: Mapping[str, Any], kind: Any) -> None:
    for key in options.keys() - kind.__annotations__.keys():
        raise TypeError(f"unknown keyword {key!r}; the keywords are {', '.join(kind.__annotations__)}")


def run_check(deck: object, options: CheckOptions, name: str = "deck", update_command: str = "") -> Result:
    """What `check`, `regression` and the pytest fixture share."""
    _only_known(options, CheckOptions)
    limits: dict[str, Any] = {key: value for key, value in options.items() if key in Limits.__annotations__}
    reference = options.get("reference")
    is_file = isinstance(reference, PathLike) or (isinstance(reference, str) and "\n" not in reference)
    request = Check(
        parse_options(**limits, reference=reference if is_file else None),  # type: ignore[arg-type]
        options.get("analysis"),
        _path(options.get("waveform")),
        options.get("column") or {},
        options.get("plot"),
        _path(options.get("baseline")),
        options.get("update", False),
        update_command,
        None if is_file or reference is None else open_deck(reference, "reference")[0],
    )
    opened = open_deck(deck, name)
    cases = run_checks(plan_check([opened], request), options.get("jobs", 1))
    if junit := _path(options.get("junit")):
        write_junit(junit, cases, Tally(cases))
    out = _path(options.get("out"))
    return Result(list(cases), write_report(out, cases, opened[0].name) if out else None)


def _required(result: Result, must_pass: bool) -> Result:
    __tracebackhide__ = True
    if must_pass and not result:
        raise CheckError(result)
    return result


def check(deck: object, *, must_pass: bool = True, **options: Unpack[CheckOptions]) -> Result:
    """Judge a deck: a path, its text, or a PySpice `Circuit`.

    Anything but a pass raises `CheckError`, unless `must_pass` is false. Bad input raises `InputError`.
    """
    __tracebackhide__ = True
    return _required(run_check(deck, options), must_pass)


def regression(deck: object, *, must_pass: bool = True, **options: Unpack[CheckOptions]) -> Result:
    """`check` against the file `baseline`, or with `update=True`, store this run there."""
    __tracebackhide__ = True
    if options.get("baseline") is None:
        raise InputError("regression needs a file. Give baseline='name.json', or use the pytest fixture.")
    return _required(run_check(deck, options, update_command="call tlcompare.regression with update=True"), must_pass)


def solve(
    deck: object,
    at: "ArrayLike | None" = None,
    *,
    probe: str | Sequence[str] = (),
    analysis: str | None = None,
    step: int | None = None,
) -> Solved:
    """The analytic answer at these times (frequencies, for AC), or by default on the deck's own grid.

    Raises `OutOfReachError` rather than return less than full accuracy.
    """
    axis = None if at is None else np.atleast_1d(np.asarray(at, float))
    if axis is not None and (axis.ndim != 1 or not axis.size or not np.isfinite(axis).all()):
        raise InputError("the times must be a flat list of finite numbers. Correct them.")
    probes = [request.probe for request in parse_options(probe).probes]
    solved = solve_deck(with_analysis(open_deck(deck)[0], analysis), probes, axis, step)
    if solved.shortfall:
        raise OutOfReachError(solved.shortfall)
    return solved


def run_suite(
    suite: File | None = None,
    *,
    case: Sequence[str] = (),
    out: File | None = None,
    resume: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    **limits: Unpack[Limits],
) -> Result:
    """Run a suite file, or the built-in suite, on `jobs` local workers or on any executor.

    A verdict never raises: look at the result's `status`.
    """
    _only_known(limits, Limits)
    folder = _path(out)
    if resume and not folder:
        raise InputError("resume needs the folder of the interrupted run. Give out=.")
    selection = Selection(read_suite(_path(suite)), [case] if isinstance(case, str) else case, parse_options(**limits))
    journal = Journal(folder / JOURNAL_NAME if folder else None, resume)
    with executor_for(0 if executor else selection.count, jobs) as (own, workers):
        run_jobs(selection, journal, executor or own, (jobs or available_cores()) if executor else workers)
    return Result(journal, write_report(folder, journal, selection.suite.title) if folder else None)
