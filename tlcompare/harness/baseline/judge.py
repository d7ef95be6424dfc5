"""Judging a run against a baseline, or vetting it to become one."""

import contextlib
import difflib
import math
from dataclasses import replace

import numpy as np

from tlcompare.arrays import peak
from tlcompare.compare.measurement import Measurement
from tlcompare.compare.recorded import Recorded, floors_of, measure_against_run, measure_against_sweep
from tlcompare.errors import InputError, listing
from tlcompare.harness.answer import Answer
from tlcompare.harness.baseline.record import record_of
from tlcompare.harness.baseline.stored import BaselineUse, StoredRun, run_to_json
from tlcompare.harness.evidence import Evidence
from tlcompare.harness.observe import Run
from tlcompare.harness.pipeline import Bench
from tlcompare.result import Case, Finding
from tlcompare.units import engineering, percent

_BLOWN_UP = 100  # swings; a run this far off is broken, not merely wrong
_MOST_CHANGED_LINES = 8
_NO_ANSWER = Answer("baseline", None)


def judge_against_baseline(bench: Bench, use: BaselineUse) -> Case:
    """When updating, the run to store comes back in the case's detail as `record`."""
    if not use.stored and not use.update:
        finding = Finding(
            "baseline-missing", f"{use.file} holds no baseline for this case. Store one: {use.update_command}"
        )
        nothing = Evidence(bench.design, None, bench.probes, bench.limits, Run(bench.simulator()), _NO_ANSWER, [])
        return bench.case(nothing, [finding], "fail")
    answer = _NO_ANSWER
    if bench.design.circuit.is_linear:
        with contextlib.suppress(InputError):  # a deck that has no analytic answer can still have a baseline
            answer = bench.answer()
    truth = bench.evidence(bench.run(), answer)
    if truth.run.fault:
        return bench.case(truth)
    if use.update:
        return _vetted(bench, truth)
    assert use.stored
    now = record_of(truth, bench.job.deck.files)
    if obstacle := _not_comparable(use.stored, now):
        message = f"{obstacle} {_changes(use.stored, now)} If that is intended: {use.update_command}"
        return bench.case(
            replace(truth, answer=_NO_ANSWER, measurements=[]), [Finding("baseline-differs", message)], "fail"
        )
    evidence = bench.evidence(truth.run, _answer_from(use.stored, truth))
    findings = _direction(use.stored, truth)
    if any(part.verdict == "fail" for part in evidence.measurements):
        message = (
            f"The run differs from its baseline. {_changes(use.stored, now)} If that is intended: {use.update_command}"
        )
        return bench.case(evidence, [Finding("baseline-differs", message), *findings])
    case = bench.case(evidence)
    return replace(case, findings=(*case.findings, *findings))


def _vetted(bench: Bench, truth: Evidence) -> Case:
    if any(part.max_error > _BLOWN_UP * part.swing for part in truth.measurements):
        return bench.case(truth)
    record = record_of(truth, bench.job.deck.files)
    findings = []
    if any(part.verdict == "fail" for part in truth.measurements):
        probe, part = truth.probes[truth.worst_index], truth.measurements[truth.worst_index]
        message = (
            "The stored run is itself out of tolerance: "
            f"{probe.name} is {percent(part.max_error / part.swing)} off the "
            f"analytic answer at its samples, and {percent(part.max_error_between / part.swing)} between them. "
            "Run `tlcompare tune` on the deck, then store it again."
        )
        findings.append(Finding("baseline-out-of-tolerance", message))
    case = bench.case(bench.evidence(truth.run, _answer_from(record, truth)), findings, "pass")
    return replace(case, _detail=case._detail | {"record": run_to_json(record)})


def _answer_from(stored: StoredRun, truth: Evidence) -> Answer:
    signals = [stored.signals[probe.name] for probe in truth.probes]
    floors = floors_of([signal.values for signal in signals], [probe.unit for probe in truth.probes])
    traces = [
        Recorded(axis, values, floor, stored.settings["stored_within"][probe.name], np.diff(indices) == 1)
        for probe, (indices, axis, values), floor in zip(truth.probes, signals, floors, strict=True)
    ]

    def measure(run: Run) -> list[Measurement]:
        compare = measure_against_run if truth.transient else measure_against_sweep
        return [compare(run.axis, *parts) for parts in zip(run.signals, traces, truth.limits, strict=True)]

    return Answer("baseline", measure)


def _not_comparable(stored: StoredRun, now: StoredRun) -> str:
    if new := [name for name in now.signals if name not in stored.signals]:
        return f"The baseline has no {listing(new)}."
    before, after = stored.settings["analysis"], now.settings["analysis"]
    span = [key for key in ("start_s", "stop_s", "start_hz", "stop_hz") if key in after]
    if before["kind"] != after["kind"] or not all(math.isclose(before[key], after[key], rel_tol=1e-6) for key in span):
        return "The run and its baseline do not cover the same span."
    return ""


def _changes(stored: StoredRun, now: StoredRun) -> str:
    changes = []
    if stored.simulator != now.simulator:
        before, after = (" ".join(run.simulator.values()) for run in (stored, now))
        changes.append(f"The simulator changed from {before} to {after}.")
    old, new = ([line for lines in run.files.values() for line in lines] for run in (stored, now))
    lines = [line[:120] for line in list(difflib.unified_diff(old, new, n=0, lineterm=""))[2:] if line[0] in "+-"]
    if lines:
        changes.append(f"The deck changed: {listing([f'`{line}`' for line in lines], _MOST_CHANGED_LINES)}.")
    elif any(stored.settings[key] != now.settings[key] for key in ("analysis", "options")):
        changes.append("The analysis settings changed.")
    return " ".join(changes) or "The deck and the simulator's version are unchanged."


def _direction(stored: StoredRun, truth: Evidence) -> list[Finding]:
    """Both runs are held against the analytic answer of the deck as it is now."""
    if not truth.measurements or not truth.answer.measure:
        return []
    rows = []
    for index, (probe, part) in enumerate(zip(truth.probes, truth.measurements, strict=True)):
        _, axis, values = stored.signals[probe.name]
        if truth.answer.solution:
            before = peak(values - truth.answer.solution.traces[index](axis))
        else:
            before = truth.answer.measure(replace(truth.run, axis=axis, signals=(values,) * len(truth.probes)))[
                index
            ].max_error
        rows.append((abs(before - part.max_error) / part.limit, probe, before, part.max_error))
    change, probe, before, after = max(rows, key=lambda row: row[0])
    if change < 0.1:
        return []
    direction = "toward" if after < before else "away from"
    message = (
        f"The run moved {direction} the analytic answer of this deck: at {probe.name} the baseline is "
        f"{engineering(before, probe.unit)} off it, and this run {engineering(after, probe.unit)}."
    )
    return [Finding("moved-toward-answer" if after < before else "moved-away-from-answer", message)]
