"""The short table and the explanations that the command prints."""

import heapq
import shutil
import textwrap
from collections.abc import Iterable, Sequence
from typing import TextIO

from tlcompare.errors import printable
from tlcompare.report.text import Tally, explanation, outcome
from tlcompare.result import METHOD_LABELS, Case, severity
from tlcompare.units import percent

_MOST_ROWS = 20
_COLOURS = {"pass": "34", "expected fail": "2", "fail": "1;31", "unexpected pass": "1;31"}  # ANSI; the rest are yellow


def _painted(text: str, key: str, stream: TextIO) -> str:
    return f"\033[{_COLOURS.get(key, '1;33')}m{text}\033[0m" if stream.isatty() else text


def _cells(case: Case) -> list[str]:
    probe = case.worst_probe
    cells = [outcome(case), printable(case.name), "", "", "", "", "", ""]
    if probe:
        errors = (probe.max_error, probe.max_error_between, probe.model_error, probe.simulator_error, probe.limit)
        cells[2:] = [
            printable(probe.name),
            *("" if error is None else percent(error / probe.swing) for error in errors),
        ]
    return [*cells, case.reference.method]


def _table(cases: Sequence[Case], stream: TextIO) -> None:
    rows = [
        ["status", "case", "probe", "error", "between", "model", "simulator", "limit", "reference"],
        *map(_cells, cases),
    ]
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        cells = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
        cells[0] = cells[0] if row[0] == "status" else _painted(cells[0], row[0], stream)
        print("  ".join(cells).rstrip(), file=stream)


def print_wrapped(lines: Iterable[str], stream: TextIO) -> None:
    """Wrapped only on a terminal, so that logs keep each message on one line."""
    for line in lines:
        width = shutil.get_terminal_size().columns if stream.isatty() else 10**9
        print(
            textwrap.fill(line, width, initial_indent="  ", subsequent_indent="    ", break_long_words=False),
            file=stream,
        )


def print_results(cases: Sequence[Case], tally: Tally, stream: TextIO) -> None:
    """All cases in their order if they are few, else the worst."""
    is_short = len(cases) <= _MOST_ROWS
    shown = list(cases) if is_short else heapq.nlargest(_MOST_ROWS // 2, cases, key=severity)
    _table(shown, stream)
    if not is_short:
        print(f"... and {len(cases) - len(shown):,} more, none worse", file=stream)
    worth_explaining = [case for case in shown if not case.as_expected or (is_short and case.findings)]
    for case in sorted(worth_explaining, key=severity, reverse=True):
        print(
            f"\n{printable(case.name)}: {outcome(case)} (reference: {METHOD_LABELS[case.reference.method]})",
            file=stream,
        )
        print_wrapped(explanation(case, most_probes=3 if len(worth_explaining) == 1 else 1), stream)
    print(f"\n{_painted(tally.status.upper(), tally.status, stream)}  {tally}", file=stream)
