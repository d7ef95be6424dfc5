"""One run's signals against time or frequency."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from tlcompare.arrays import Array
from tlcompare.errors import NOWHERE, InputError, Origin

Domain: TypeAlias = Literal["time", "frequency"]


class Column(NamedTuple):
    name: str  # empty if the file gives none
    values: Array
    fault: InputError | None = None  # raised only if the column is used


@dataclass(frozen=True)
class Waveform:
    domain: Domain | None  # None if the file does not say
    axis: Array
    columns: tuple[Column, ...]
    simulator: str = "unknown"
    version: str = "unknown"
    origin: Origin = NOWHERE

    def runs(self, lines: Array | None = None) -> list["Waveform"]:
        """Split where the axis starts over, as it does for each step of a sweep. `lines` locates each sample."""
        backward = np.flatnonzero(self.axis[1:] < self.axis[:-1]) + 1
        for index in backward:
            if self.axis[index] > self.axis[0] + 0.02 * (self.axis[index - 1] - self.axis[0]):
                raise InputError(
                    f"the {self.domain or 'first column'} goes back from {self.axis[index - 1]:g} to "
                    f"{self.axis[index]:g} at sample {index + 1}. Sort the rows, or export the file again.",
                    Origin(self.origin.file, 0 if lines is None else int(lines[index])),
                )
        bounds = [0, *backward.tolist(), len(self.axis)]
        if len(bounds) > 100_000:
            raise InputError("the axis starts over more than 100,000 times. Check that it is sorted.", self.origin)
        return [
            replace(self, axis=self.axis[a:b], columns=tuple(c._replace(values=c.values[a:b]) for c in self.columns))
            for a, b in pairwise(bounds)
        ]
