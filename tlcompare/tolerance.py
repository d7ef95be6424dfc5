"""How much error is allowed, and what a share is a share of."""

import re
from typing import NamedTuple

from tlcompare.errors import InputError, excerpt
from tlcompare.units import NUMBER, engineering, percent, spice_number


class Tolerance(NamedTuple):
    """A share of the swing (unit `%`), or an amount in `V`, `A` or the probe's own unit (no unit)."""

    amount: float
    unit: str = "%"

    def limit(self, swing: float) -> float:
        return self.amount * swing if self.unit == "%" else self.amount

    def times(self, factor: float) -> "Tolerance":
        return Tolerance(self.amount * factor, self.unit)

    def __str__(self) -> str:
        return percent(self.amount) if self.unit == "%" else engineering(self.amount, self.unit).replace(" ", "")


def parse_tolerance(written: str | float) -> Tolerance:
    """Read `1%`, `5mV` or `20uA`. A bare number could mean a share or an amount, so it is refused."""
    text = str(written).replace(" ", "")
    match = re.fullmatch(rf"({NUMBER}(?:e[+-]?\d+)?(?:[munpfkµμ])?)(%|v|a|)", text, re.IGNORECASE)
    amount = spice_number(match[1]) if match else None
    if not match or not amount or not (match[2] or match[1][-1].isalpha()):
        raise InputError(
            f"{excerpt(str(written))} is not a tolerance. Give a positive share of the swing, such as 1%, "
            "or an amount with its unit, such as 5mV."
        )
    return Tolerance(amount / 100 if match[2] == "%" else amount, match[2].upper())


class Floor(NamedTuple):
    """A signal that moves by no more than `flat_below` is flat, and `swing` stands in for its swing."""

    flat_below: float
    swing: float

    @staticmethod
    def of(own_level: float, circuit_level: float, circuit_swing: float) -> "Floor":
        """From the signal's own magnitude, and the largest magnitude and swing that drive the circuit."""
        flat_below = 1e-6 * circuit_swing + 1e-12 * max(own_level, circuit_level)
        return Floor(flat_below, max(1e-2 * own_level, 1e-3 * circuit_level) or 1e-3)

    def applied(self, swing: float) -> float:
        return swing if swing > self.flat_below else max(swing, self.swing)
