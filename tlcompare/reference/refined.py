"""A reference for a nonlinear transient: ngspice's devices on stand-in lines, in runs that get ever finer.

Two things shrink from one run to the next: the step, and the waves that the stand-ins add to those of the true lines.
The second is computed. The difference between two runs shows what the devices make of both, and so what is left.
"""

import math
from dataclasses import replace

import numpy as np

from tlcompare.compare.measurement import Measurement
from tlcompare.compare.transient import measure_transient
from tlcompare.compare.verdict import worst
from tlcompare.errors import OutOfReachError
from tlcompare.reference.agreement import AGREEMENT, estimate
from tlcompare.reference.budget import Budget
from tlcompare.reference.finer_runs import RATIO, Level, first_level, next_level, with_rougher_stand_ins
from tlcompare.reference.question import Answer, Question
from tlcompare.runs.run import Run
from tlcompare.units import engineering

_MOST_RUNS = 5
_SHARE_OF_ERROR = 0.05  # how well each error of a run that fails must be known
_USABLE, _USELESS = 2.4, 100.0  # times what is well within the tolerance
_SETTLED_FOR = 1.5  # the same measure, when time is short
_LARGEST_RATIO = 7.3
_SHARE_OF_TIME = 0.25  # of what is left, for a run that is finer than the least that would do
_ROUGH = 2.0  # what the uncertainty is multiplied by when the runs have not agreed


def refined_answer(question: Question) -> Answer:
    try:
        refinement = Refinement(question)
    except OutOfReachError as problem:
        return Answer("convergence", None, str(problem))
    shortfall = refinement.shortfall() if refinement.is_spent else ""
    return Answer("convergence", refinement, shortfall, shortfall_now=refinement.shortfall)


class Refinement:
    """It measures runs. A finer run costs far more than the last, so it is made only when a measurement needs it."""

    def __init__(self, question: Question) -> None:
        self._question, self._budget = question, Budget(question.run_limits)
        coarse = first_level(question, self._budget)
        self._level = next_level(question, self._budget, coarse, RATIO)
        self._estimate = estimate(question, coarse, self._level)
        self._runs_left, self._obstacle, self._has_tried_to_decide = _MOST_RUNS - 2, "", False
        while self._estimate.excess > _USELESS and not self.is_spent:
            self._refine()
        self._left_s = self._budget.left_s

    @property
    def is_spent(self) -> bool:
        """True if no further run is allowed, or could bring the runs to agree."""
        reach = _LARGEST_RATIO ** (2 * self._runs_left)
        is_hopeless = self._runs_left < _MOST_RUNS - 2 and self._estimate.excess > reach
        return not self._runs_left or bool(self._obstacle) or is_hopeless

    def shortfall(self) -> str:
        if self._estimate.excess <= _USABLE:
            return self._obstacle
        roughest = int(np.argmax(self._estimate.excesses))
        probe, uncertainty = self._question.probes[roughest], _ROUGH * self._estimate.traces[roughest].uncertainty
        return (
            f"The two finest runs differ so much that {probe.name} is known only to "
            f"{engineering(uncertainty, probe.unit)}, which is not well within the tolerance. "
            f"{self._obstacle or 'Shorten the run, or loosen the tolerance.'}"
        )

    def __call__(self, run: Run) -> list[Measurement]:
        self._budget.resume(self._left_s)
        measurements = self._measured(run)
        while not self.is_spent and self._needs_finer_run(measurements):
            self._has_tried_to_decide |= self._estimate.excess <= 1
            self._refine()
            self._left_s, measurements = self._budget.left_s, self._measured(run)
        return measurements

    def _needs_finer_run(self, measurements: list[Measurement]) -> bool:
        """For an error that is only roughly known, if that is cheap, and once for a verdict that is open."""
        excesses, ambiguities = self._estimate.excesses, self._estimate.ambiguities
        verdict = worst(part.verdict for part in measurements)
        if verdict == "fail":
            enough = [max(_SHARE_OF_ERROR * part.max_error / part.limit / AGREEMENT, 1) for part in measurements]
            is_rough = any(excess > most for excess, most in zip(excesses, enough, strict=True))
            return is_rough and self._affordable_ratio >= RATIO
        if max(excesses) > (_USABLE if verdict == "pass" else 1):
            return True
        could_decide = all(own < AGREEMENT * part.limit for part, own in zip(measurements, ambiguities, strict=True))
        return verdict == "inconclusive" and could_decide and not self._has_tried_to_decide

    def _measured(self, run: Run) -> list[Measurement]:
        """However rough the reference is, a run can be too far from it to be right."""
        is_rough = self._estimate.excess > _USABLE
        traces = [
            replace(trace, uncertainty=trace.uncertainty * (_ROUGH if is_rough else 1) + ambiguity)
            for trace, ambiguity in zip(self._estimate.traces, self._estimate.ambiguities, strict=True)
        ]
        parts = zip(run.signals, traces, self._question.limits, strict=True)
        return [measure_transient(run.axis, *part) for part in parts]

    @property
    def _affordable_ratio(self) -> float:
        """Both the samples and the pieces grow with the ratio, so a run's time grows with its square."""
        return math.sqrt(max(_SHARE_OF_TIME * self._budget.left_s / self._budget.last_run_s, 0.0))

    def _refine(self) -> None:
        self._runs_left -= 1
        try:
            coarse, ratio = self._next_start()
            finer = next_level(self._question, self._budget, coarse, ratio)
        except OutOfReachError as problem:
            self._obstacle = str(problem)
        else:
            self._level, self._estimate = finer, estimate(self._question, coarse, finer)

    def _next_start(self) -> tuple[Level, float]:
        """The run that the next is to be held against, and by how much the next is finer.

        Short of time, and with stand-ins that are good enough, the next run takes about as many pieces as the last.
        The two must still differ in their stand-ins, so the coarse one is made again with rougher ones.
        """
        wanted = min(max(1.2 * self._estimate.excess, RATIO), _LARGEST_RATIO)
        if wanted <= self._affordable_ratio or not (self._level.waves and self._estimate.is_step_bound):
            return self._level, max(min(wanted, self._affordable_ratio), RATIO)
        ratio = max(min(wanted / _SETTLED_FOR, self._affordable_ratio**2), RATIO)  # the samples alone grow
        self._budget.require(self._budget.last_run_s * (1 + ratio))
        return with_rougher_stand_ins(self._question, self._budget, self._level, ratio), ratio
