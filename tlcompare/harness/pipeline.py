"""The one path from a job to its verdict."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tlcompare.circuit.probes import Probe
from tlcompare.compare.measurement import Measurement
from tlcompare.compare.verdict import Limits, worst
from tlcompare.errors import InputError, OutOfReachError, listing, within_case
from tlcompare.harness.answer import Answer, analytic_answer
from tlcompare.harness.detail import detail_of, shown_rewrites
from tlcompare.harness.evidence import Evidence
from tlcompare.harness.findings.notes import doubts, notes_on
from tlcompare.harness.job import Job
from tlcompare.harness.observe import Run, from_file, ngspice_in_use, simulate
from tlcompare.harness.options import Options, Request
from tlcompare.netlist.deck import Deck
from tlcompare.netlist.elaborate import DEFAULT_NGSPICE, Design, elaborate
from tlcompare.ngspice.simulator import thread_simulator
from tlcompare.result import Case, Finding, ProbeResult, Reference, Simulator, Status


def judge(job: Job) -> Case:
    """Raises `InputError` for a fault in the input. Every other trouble is in the case's status."""
    try:
        with np.errstate(all="ignore"):
            if job.baseline:
                from tlcompare.harness.baseline.judge import judge_against_baseline

                return judge_against_baseline(Bench(job), job.baseline)
            bench = Bench(job)
            answer = bench.answer()
            return bench.case(bench.evidence(bench.run(), answer))
    except InputError as problem:
        if not job.origin.file:
            raise
        raise within_case(problem, job.deck.name, job.origin) from None


class Bench:
    """A job's deck understood, with its probes and limits settled."""

    def __init__(self, job: Job) -> None:
        self.job = job
        if not job.waveform:
            thread_simulator().warm_up()
        self.design = self.understood(job.deck)
        self.ideal = self.understood(job.ideal, self.design) if job.ideal else None
        requests = job.options.probes or dict.fromkeys(
            [*(Request(p, Options()) for p in self._default_probes()), *job.mapped]
        )
        for design in filter(None, (self.design, self.ideal)):
            for request in requests:
                design.circuit.require(request.probe)
        self.probes = [request.probe for request in requests]
        self.unchecked: list[str] = []
        self._given: Run | None = None
        if job.waveform:
            self._given, found = from_file(
                job.waveform, self.design.analysis, self.probes, job.columns, bool(job.options.probes)
            )
            self.unchecked = [probe.name for probe in self.probes if probe not in found]
            self.probes = found
        self.limits: list[Limits] = [
            job.options.limits(request) for request in requests if request.probe in self.probes
        ]

    def simulator(self) -> Simulator:
        given = self.job.waveform
        return Simulator(given.simulator, given.version) if given else ngspice_in_use()

    def understood(self, deck: Deck, model: Design | None = None) -> Design:
        """As the simulator being judged reads it. An ideal deck with no analysis takes its model's."""
        analysis = model.analysis if model else None
        design = elaborate(deck, DEFAULT_NGSPICE, analysis)
        if any(note.code == "version-dependent-stimulus" for note in design.notes):
            name, version = self.simulator()
            if name == "ngspice" and (major := re.match(r"\d+", version)):
                design = elaborate(deck, int(major[0]), analysis)
        return design

    def _default_probes(self) -> list[Probe]:
        circuit = self.design.circuit
        if not self.ideal:
            return circuit.default_probes()
        wanted = self.ideal.circuit.default_probes()
        shared = [probe for probe in wanted if set(probe.nodes) <= {"0", *circuit.nodes}]
        if not shared:
            names = listing([probe.name for probe in wanted])
            raise InputError(
                f"this deck has none of the reference's {names}. Use the same node names in both.", circuit.origin
            )
        return shared

    def run(self) -> Run:
        return self._given or simulate(self.design, self.probes, self.job.options.run_limits)

    def answer(self) -> Answer:
        source, analysis = self.ideal or self.design, self.design.analysis
        if source.circuit.is_linear:
            return analytic_answer(source.circuit, analysis, self.probes, self.limits)
        from tlcompare.harness.convergence import convergence_answer

        if self.ideal and source.analysis != analysis:
            raise InputError(
                "a nonlinear reference needs the same analysis card as the model. Copy it.", source.deck.origin
            )
        if self.ideal and not source.deck.analyses:
            source = source._replace(deck=source.deck.with_cards([*source.deck.cards, *self.design.deck.analyses]))
        return convergence_answer(source, self.probes, self.limits, self.job.options.run_limits)

    def evidence(self, run: Run, answer: Answer) -> Evidence:
        measurements: list[Measurement] = []
        try:
            if run.signals and answer.measure:
                measurements = answer.measure(run)
        except OutOfReachError as problem:
            answer = answer._replace(shortfall=str(problem))
        evidence = Evidence(self.design, self.ideal, self.probes, self.limits, run, answer, measurements)
        if self.ideal and measurements and self.design.circuit.is_linear:
            from tlcompare.harness.crosscheck import split_error

            evidence = replace(evidence, split=split_error(evidence))
        return evidence

    def case(self, evidence: Evidence, findings: Sequence[Finding] | None = None, status: Status | None = None) -> Case:
        """`findings` and `status`, if given, stand in place of the causes and the verdict."""
        job, run, measurements = self.job, evidence.run, evidence.measurements
        status = status or ("error" if run.fault else worst(part.verdict for part in measurements))
        if findings is None and status == "fail" and (doubtful := doubts(evidence)):
            status, findings = "inconclusive", doubtful
        if findings is None and status != "pass":
            from tlcompare.harness.findings.causes import causes_of

            findings = causes_of(evidence, status)
        uncertainty = max((part.uncertainty for part in measurements), default=None)
        return Case(
            name=job.deck.name,
            status=status,
            analysis="tran" if evidence.transient else "ac",
            expected=job.expected,
            reference=Reference(evidence.answer.method, uncertainty),
            probes=tuple(_probe_result(evidence, index, status) for index in range(len(measurements))),
            findings=(*(findings or ()), *notes_on(evidence, self.unchecked)),
            simulator=run.simulator,
            samples=len(run.axis),
            time_tol=max(limit.time_s for limit in self.limits),
            group=job.group,
            parameters=job.parameters,
            label=job.label,
            command=job.command,
            rewrites=shown_rewrites(run.rewrites),
            _detail=detail_of(job, evidence),
        )


def _probe_result(evidence: Evidence, index: int, status: Status) -> ProbeResult:
    probe, part = evidence.probes[index], evidence.measurements[index]
    split = evidence.split[index] if evidence.split else None
    is_overruled = status == "error" or (status == "inconclusive" and part.verdict == "fail")
    return ProbeResult(
        name=probe.name,
        unit=probe.unit,
        status=status if is_overruled else part.verdict,
        swing=part.swing,
        max_error=part.max_error,
        max_error_between=part.max_error_between,
        rms_error=part.rms_error,
        skew=part.skew_s,
        limit=part.limit,
        limit_between=part.limit_between if part.judges_between else None,
        uncertainty=part.uncertainty,
        worst_at=part.worst_at,
        worst_between_at=part.worst_between_at,
        flat=bool(part.is_flat),
        max_magnitude_error=part.max_magnitude_error,
        max_phase_error_deg=part.max_phase_error_deg,
        limit_phase_deg=part.limit_phase_deg,
        model_error=split.model_error if split else None,
        simulator_error=split.simulator.max_error if split else None,
    )
