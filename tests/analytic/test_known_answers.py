"""Decks whose answers were computed by other means."""

import numpy as np
import pytest

import tlcompare
from tests.helpers import DATA, share_off

LIMITS = {"line": 1e-9, "network": 1e-9, "syntax": 1e-9, "reactive": 1e-6, "lossy": 1e-6, "coupled": 1e-6}


@pytest.mark.parametrize("path", sorted(DATA.glob("cases/*/*.cir")), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_known_answer(path):
    answers = path.with_suffix(".csv")
    probes = answers.read_text().split("\n")[0].split(",")[1:]
    times_s, *expected = np.loadtxt(answers, delimiter=",", skiprows=1).T
    solved = tlcompare.solve(path, times_s, probe=probes)
    assert (
        max(share_off(solved[probe], values) for probe, values in zip(probes, expected, strict=True))
        <= LIMITS[path.parent.name]
    )
    assert solved.method == "closed-form" or path.parent.name not in ("line", "syntax")
