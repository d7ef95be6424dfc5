"""A waveform as straight lines between points."""

from typing import NamedTuple

import numpy as np

from tlcompare.arrays import Array, crossings, steps


class Curve(NamedTuple):
    """The times never go back, and a repeated time is a jump."""

    times_s: Array
    values: Array

    def at(self, times_s: Array) -> Array:
        values: Array = np.interp(times_s, self.times_s, self.values)
        return values

    def between(self, start_s: float, end_s: float) -> "Curve":
        first, last = self.times_s.searchsorted([start_s, end_s])
        ends = self.at(np.array([start_s, end_s]))
        return Curve(
            np.concatenate([[start_s], self.times_s[first:last], [end_s]]),
            np.concatenate([ends[:1], self.values[first:last], ends[1:]]),
        )

    def scaled(self, zero: float, one: float) -> "Curve":
        """As a share of the way from one level to another."""
        return Curve(self.times_s, (self.values - zero) / (one - zero))

    def mean(self) -> float:
        area = (self.values[1:] + self.values[:-1]) @ steps(self.times_s) / 2
        return float(area / (self.times_s[-1] - self.times_s[0]))

    def crossings_s(self, level: float) -> Array:
        return crossings(self.times_s, self.values, level)

    def first_reaches_s(self, level: float) -> float | None:
        """None if it never rises to the level, or starts at or above it."""
        index = int((self.values >= level).argmax())
        around = slice(index - 1, index + 1)
        return float(np.interp(level, self.values[around], self.times_s[around])) if index else None
