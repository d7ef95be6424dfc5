"""`tlcompare solve`."""

import csv
import sys
from pathlib import Path

import numpy as np

from tlcompare.errors import OutOfReachError, printable
from tlcompare.harness.options import parse_options
from tlcompare.harness.plan import open_deck, with_analysis
from tlcompare.harness.solving import solve_deck
from tlcompare.waveform.read import read_first_column

_ROWS_AT_A_TIME = 20_000


def print_solution(path: Path, times: Path | None, probes: list[str], analysis: str | None, step: int | None) -> int:
    """Returns the exit code: 3 if there is no answer, or if the one printed is short of full accuracy."""
    deck = with_analysis(open_deck(path)[0], analysis)
    chosen = [request.probe for request in parse_options(probes).probes]
    try:
        solved = solve_deck(deck, chosen, read_first_column(times) if times else None, step)
    except OutOfReachError as problem:
        print(f"inconclusive: {problem}", file=sys.stderr)
        return 3
    columns = {"time" if solved.analysis == "tran" else "frequency": solved.axis}
    for name, values in solved.values.items():
        is_real = solved.analysis == "tran"
        columns |= (
            {name: values}
            if is_real
            else {f"mag({name})": np.abs(values), f"phase_deg({name})": np.angle(values, deg=True)}
        )
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(printable, columns))
    for first in range(0, len(solved.axis), _ROWS_AT_A_TIME):
        writer.writerows(
            zip(*(values[first : first + _ROWS_AT_A_TIME].tolist() for values in columns.values()), strict=True)
        )
    for code, message in solved.findings:
        print(printable(f"[{code}] {message}"), file=sys.stderr)
    if solved.shortfall:
        bounds = ", ".join(f"{name} ±{bound:.2g}" for name, bound in solved.uncertainty.items())
        print(printable(f"inconclusive: the values are good only to {bounds}. {solved.shortfall}"), file=sys.stderr)
    return 3 if solved.shortfall else 0
