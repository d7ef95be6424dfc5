"""Timing functions and whole processes."""

import contextlib
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import psutil

from tlcompare.netlist.design import Design, elaborate
from tlcompare.netlist.text.load import open_deck

TLCOMPARE = [sys.executable, "-m", "tlcompare"]


def side_by_side(*works: Callable[[], object], repeats: int = 3) -> list[float]:
    """Each one's median time in seconds."""
    return [statistics.median(record) for record in turns(*works, repeats=repeats)]


def turns(*works: Callable[[], object], repeats: int) -> list[list[float]]:
    """Each one's times in seconds. They take turns, so that a busy moment hits them alike."""
    times_s: list[list[float]] = [[] for _ in works]
    for _ in range(repeats):
        for work, record in zip(works, times_s, strict=True):
            start_s = time.perf_counter()
            work()
            record.append(time.perf_counter() - start_s)
    return times_s


def run(command: Sequence[str], folder: Path) -> None:
    subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)


def watched(
    command: Sequence[str], folder: Path, meddle: Callable[[list[psutil.Process]], None] = lambda _: None
) -> tuple[float, float]:
    """The wall time in seconds, and the most megabytes that any one of its processes held."""
    start_s, most_bytes = time.perf_counter(), 0
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                children = parent.children(recursive=True)
                most_bytes = max(most_bytes, *(member.memory_info().rss for member in [parent, *children]))
                meddle(children)
            time.sleep(0.1)
    if process.returncode not in (0, 1):
        raise RuntimeError(f"{command} ended with exit code {process.returncode}")
    return time.perf_counter() - start_s, most_bytes / 1e6


def design_of(source: str | Path) -> Design:
    return elaborate(open_deck(source)[0])
