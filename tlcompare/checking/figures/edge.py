"""A probe's answer to the first edge: overshoot, delay, rise time and settled level."""

import math
from typing import NamedTuple

import numpy as np

from tlcompare.arrays import peak, spread
from tlcompare.checking.figures.curve import Curve
from tlcompare.checking.figures.drive import Launch

_STILL = 1e-3  # of the swing
_SETTLED, _MOST_CREEP, _MOST_RINGING = 0.01, 0.05, 0.25  # of the step
_SMALLEST_STEP = 0.2  # of how far the signal moves: any less, and it is a spike that comes back, as crosstalk is
_DIGITS = 12  # of a share: the rest is rounding
_AS_GOOD_AS = 1e-10  # of the step; a matched source makes a plateau at 50%, which rounding must not put below it
_INSTANT = 1e-8  # of a time: the two sides of an ideal jump are no further apart
_TAIL = 0.1  # the share of the time after the edge in which the level is read


class Step(NamedTuple):
    """What the reference does after the first edge. The run is measured over the same times, at the same levels."""

    launch: Launch
    tail_s: float
    end_s: float
    before: float
    after: float
    is_level_exact: bool
    settles: bool
    has_height: bool


def step_of(reference: Curve, launch: Launch, dc_level: float | None, round_trip_s: float) -> Step | None:
    """None if the reference is not at rest before the edge, or if the level that it heads for is not known.

    Without a `dc_level`, that is the reference's mean over the last round trip, since a shorter plateau may be a stair.
    It must keep near that mean, and nearer still if it has yet to turn back.
    """
    times_s, values = reference
    still = _STILL * spread(values)
    is_moved = np.abs(values - values[0]) > still
    moved = max(int(is_moved.argmax()), 1)
    if times_s[0] > launch.start_s or times_s[moved] < launch.start_s or not is_moved.any():
        return None
    flight_s = max(_departure_s(reference, moved) - launch.start_s, 0.0)
    arrived_s = launch.end_s + flight_s
    end_s = min(launch.next_s + flight_s, launch.disturbed_s, float(times_s[-1]))
    before, span_s = float(values[0]), end_s - arrived_s
    reach = peak(reference.between(launch.start_s, end_s).values - before)
    if span_s <= _INSTANT * end_s or reach <= still:
        return None
    tail_s = end_s - _TAIL * span_s
    watched_s = end_s - min(max(round_trip_s, span_s / 2), 0.75 * span_s) if dc_level is None else tail_s
    watched = reference.between(watched_s, end_s)
    after = watched.mean() if dc_level is None else dc_level
    has_height = abs(after - before) >= _SMALLEST_STEP * reach
    ripple = peak(watched.values - after) / (abs(after - before) if has_height else reach)
    is_creeping = abs(watched.values[-1] - before) >= (1 - _SETTLED) * reach
    if dc_level is None and not ripple <= (_MOST_CREEP if is_creeping else _MOST_RINGING):
        return None
    settles = ripple <= _SETTLED
    return Step(launch, tail_s, end_s, before, after, settles or dc_level is not None, settles, has_height)


def _departure_s(reference: Curve, moved: int) -> float:
    """When the signal leaves its first level: the slope at which it is first seen to move, followed back."""
    (early_s, late_s), (early, late) = (part[moved - 1 : moved + 1] for part in reference)
    return float(early_s - (late_s - early_s) * abs((early - reference.values[0]) / (late - early)))


def _elapsed_s(first_s: float | None, second_s: float | None) -> float | None:
    if first_s is None or second_s is None:
        return None
    return 0.0 if math.isclose(first_s, second_s, rel_tol=_INSTANT) else second_s - first_s


def step_figures(curve: Curve, step: Step) -> dict[str, float | None]:
    """A time is None if the curve does not reach the level that it is read at."""
    figures: dict[str, float | None] = {}
    if step.has_height:
        shares = curve.between(step.launch.start_s, step.end_s).scaled(step.before, step.after)
        low_s, middle_s, high_s = (shares.first_reaches_s(share - _AS_GOOD_AS) for share in (0.1, 0.5, 0.9))
        if step.is_level_exact:
            figures["overshoot"] = max(0.0, round(float(shares.values.max()) - 1, _DIGITS))
        figures["delay"] = _elapsed_s(step.launch.middle_s, middle_s)
        name = "rise_time" if step.after > step.before else "fall_time"
        figures[name] = _elapsed_s(low_s, high_s)
    if step.settles:
        figures["settled_level"] = curve.between(step.tail_s, step.end_s).mean()
    return figures
