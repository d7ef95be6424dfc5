"""Storing the runs of a check as its baseline."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tlcompare.reference.baseline.stored import write_baseline
from tlcompare.result import Case, Finding


def store_runs(path: Path, keys: Sequence[str], cases: Sequence[Case]) -> list[Case]:
    """The file is written only when every run is sound. Each case comes back with a finding that says which it was."""
    details = [json.loads(case._detail) for case in cases]
    records = {key: detail.pop("record", None) for key, detail in zip(keys, details, strict=True)}
    if all(records.values()):
        write_baseline(path, records)
        finding = Finding("baseline-stored", f"The run is now the baseline in {path}.")
    else:
        finding = Finding("baseline-not-stored", f"A broken run is never stored, so {path} was left as it was.")
    return [
        replace(case, findings=(*case.findings, finding), _detail=json.dumps(detail))
        for case, detail in zip(cases, details, strict=True)
    ]
