"""From errors, limits and uncertainty to a verdict."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

from tlcompare.tolerance import Tolerance

Verdict: TypeAlias = Literal["pass", "fail", "inconclusive"]
DEFAULT_TOLERANCE = Tolerance(0.01)
_DEFAULT_BETWEEN = Tolerance(0.05)


class Limits(NamedTuple):
    at_samples: Tolerance = DEFAULT_TOLERANCE
    between: Tolerance | None = None
    time_s: float = 0.0

    def amounts(self, swing: float) -> tuple[float, float]:
        """Unless it is given, the limit between samples is never tighter than the limit at them."""
        at_samples = self.at_samples.limit(swing)
        return at_samples, self.between.limit(swing) if self.between else max(_DEFAULT_BETWEEN.limit(swing), at_samples)


def verdict(error: float, limit: float, uncertainty: float) -> Verdict:
    """An error within the reference's uncertainty of the limit, or a NaN anywhere, decides nothing."""
    if error + uncertainty <= limit:
        return "pass"
    return "fail" if error - uncertainty > limit else "inconclusive"


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """With nothing to go on, nothing passes."""
    seen = set(verdicts)
    return "fail" if "fail" in seen else "pass" if seen == {"pass"} else "inconclusive"
