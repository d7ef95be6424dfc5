"""Writing a report's files."""

from collections.abc import Sequence
from pathlib import Path

from tlcompare.files import atomic_writer
from tlcompare.report.data import json_lines
from tlcompare.report.page import write_page
from tlcompare.report.text import Tally
from tlcompare.result import Case, Tuning


def write_report(
    folder: Path, cases: Sequence[Case], title: str, tally: Tally | None = None, tuning: Tuning | None = None
) -> Path:
    """Write `results.json` and `index.html`, and return the page's path."""
    tally = tally or Tally(cases)
    with atomic_writer(folder / "results.json") as stream:
        stream.writelines(map(str.encode, json_lines(cases, tally, tuning)))
    write_page(folder / "index.html", cases, tally, title, tuning)
    return folder / "index.html"
