"""Short ways to write decks and to run the command."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import tlcompare

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
TRAPS = DATA / "traps"
PULSE = "V1 s 0 PULSE(0 1 1n 200p 200p 4n 10n)"
LINE = f"{PULSE} | Rs s in 25 | T1 in 0 out 0 Z0=50 TD=1.0371n | Rl out 0 200"
GOOD = f"{LINE} | .tran 4p 10n"
BAD = f"{LINE} | .tran 1n 50n"


def deck(cards):
    """Deck text from cards set apart by ` | `. The first card is on line 2."""
    return "\n".join(["title", *cards.split(" | "), ".end", ""])


def write(path, cards):
    path.write_text(deck(cards))
    return path


def judged(source, **options):
    """The one case of a check, whatever its status."""
    (case,) = tlcompare.check(deck(source) if isinstance(source, str) else source, must_pass=False, **options).cases
    return case


def codes(case):
    return [finding.code for finding in case.findings]


def message(case, code):
    return next(finding.message for finding in case.findings if finding.code == code)


def command(*arguments):
    return [sys.executable, "-m", "tlcompare", *map(str, arguments)]


def cli(*arguments, cwd, **environment):
    done = subprocess.run(
        command(*arguments), cwd=cwd, env=os.environ | environment, capture_output=True, text=True, timeout=240
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def cli_json(*arguments, cwd, **environment):
    done = cli(*arguments, "--json", cwd=cwd, **environment)
    return done.returncode, json.loads(done.stdout)


def write_csv(path, times_s, **columns):
    rows = np.column_stack([times_s, *columns.values()])
    np.savetxt(path, rows, delimiter=",", header=",".join(["time", *columns]), comments="")
    return path


def share_off(values, expected):
    return np.abs(values - expected).max() / np.ptp(expected)


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value
