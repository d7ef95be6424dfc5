"""Printed tables that start with an Index column: Xyce's `.prn` files and ngspice's `.print` logs."""

import re

import numpy as np

from tlcompare.errors import InputError, Origin, excerpt
from tlcompare.waveform.waveform import Column, Waveform

_HEADING = re.compile(r"^index[ \t]+(?:stepnum[ \t]+)?(time|freq\w*)[ \t]+[^\s,;]", re.IGNORECASE | re.MULTILINE)
_ROW = re.compile(r"[0-9]+\s+[-+.0-9]")


def is_listing(text: str) -> bool:
    return bool(_HEADING.search(text)) and ("End of Xyce" in text[-200:] or bool(re.search(r"\n-{20}", text)))


def read_listing(text: str, origin: Origin) -> list[Waveform]:
    """Pages repeat the heading, and columns that do not fit on a page follow as another table."""
    tables: list[tuple[list[str], list[list[complex]], list[int]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if _HEADING.match(line):
            if not tables or tables[-1][0] != line.split():
                tables.append((line.split(), [], []))
        elif tables and _ROW.match(line):
            names, rows, lines = tables[-1]
            rows.append(_row(line, len(names), Origin(origin.file, number)))
            lines.append(number)
    is_xyce = "End of Xyce" in text[-200:]
    version = re.search(r"ngspice-(\d+)", text)
    runs: list[Waveform] = []
    for names, rows, lines in tables:
        values = np.array(rows, complex).reshape(-1, len(names)).T
        at = 2 if names[1].lower() == "stepnum" else 1
        columns = tuple(
            Column(name, row if row.imag.any() else row.real)
            for name, row in zip(names[at + 1 :], values[at + 1 :], strict=True)
        )
        simulator = ("Xyce", "unknown") if is_xyce else ("ngspice", version[1] if version else "unknown")
        table = Waveform(
            "time" if names[at].lower() == "time" else "frequency", values[at].real, columns, *simulator, origin
        )
        for run in table.runs(np.array(lines)):
            if runs and _continues(runs[-1], run):
                run = Waveform(run.domain, run.axis, runs.pop().columns + run.columns, *simulator, origin)
            runs.append(run)
    return runs


def _continues(earlier: Waveform, later: Waveform) -> bool:
    is_new = {column.name for column in later.columns} - {column.name for column in earlier.columns}
    return bool(is_new) and np.array_equal(earlier.axis, later.axis)


def _row(line: str, width: int, origin: Origin) -> list[complex]:
    """ngspice prints a complex value as `real, imaginary`."""
    try:
        cells = [complex(*map(float, cell.split(",", 1))) for cell in re.sub(r",\s+", ",", line).split()]
    except ValueError:
        cells = []
    if len(cells) != width:
        raise InputError(f"{excerpt(line)} is not a row of {width} numbers. Export the file again.", origin)
    return cells
