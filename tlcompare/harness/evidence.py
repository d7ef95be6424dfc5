"""Everything known about one case once its run has been measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tlcompare.circuit.analyses import Transient
from tlcompare.circuit.probes import Probe
from tlcompare.compare.measurement import Measurement
from tlcompare.compare.verdict import Limits
from tlcompare.harness.answer import Answer
from tlcompare.harness.observe import Run
from tlcompare.netlist.elaborate import Design


class Split(NamedTuple):
    """A model's analytic answer against the ideal's, and the run against the model's analytic answer."""

    model_error: float
    simulator: Measurement


@dataclass(frozen=True)
class Evidence:
    design: Design
    ideal: Design | None
    probes: Sequence[Probe]
    limits: Sequence[Limits]
    run: Run
    answer: Answer
    measurements: Sequence[Measurement]
    split: Sequence[Split] = ()

    @property
    def transient(self) -> Transient | None:
        return self.design.analysis if isinstance(self.design.analysis, Transient) else None

    @cached_property
    def worst_index(self) -> int:
        return int(np.argmax([part.usage for part in self.measurements]))

    @property
    def usage(self) -> float:
        return self.measurements[self.worst_index].usage

    @cached_property
    def largest_step_s(self) -> float:
        return float(np.diff(self.run.axis).max(initial=0.0))
