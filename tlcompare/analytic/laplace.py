"""Inverting the remainder an octave at a time, until the last octaves no longer matter."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tlcompare.analytic.bands import Band
from tlcompare.analytic.convolution import Curve, summed
from tlcompare.analytic.junctions import Junctions
from tlcompare.analytic.problem import Problem
from tlcompare.analytic.remainder import Remainder
from tlcompare.analytic.solution import Solution, Trace
from tlcompare.analytic.tail import Tail
from tlcompare.analytic.wavefronts import Fronts
from tlcompare.analytic.windows import FILTER_REACH, Window, fitted
from tlcompare.arrays import Array
from tlcompare.errors import OutOfReachError

_LOWEST_CUTOFF = 1024.0  # radians in one run; lower, and the filter's ringing would wrap round the period
_MOST_VALUES = 10_000_000
_CHEAP_VALUES = 3_000_000
_MOST_WORK = 8e9
_WORTH_SHORTENING = 2**15  # harmonics
_MOST_EVENTS_AT_ONCE = 400


class _Inverse(NamedTuple):
    curves: list[list[Curve]]
    uncertainty_v: Array
    allowed_v: Array
    resolution_s: float  # features shorter than this are small


def complete(
    problem: Problem, junctions: Junctions, fronts: Sequence[Fronts], traces: list[Trace], tail: Tail | None
) -> Solution:
    """Add to `traces`, which hold the fronts' impulses, everything that those leave out."""
    remainder = Remainder(problem, junctions, fronts)
    for probe, trace in enumerate(traces):
        remainder.add_exact_parts(trace, probe)
    inverse = _invert(remainder, traces, tail.hidden_by(junctions) if tail else lambda _: 0.0)
    if not np.isfinite(inverse.uncertainty_v).all():
        raise OutOfReachError("The circuit's equations are too ill-conditioned to solve. Remove extreme values.")
    for trace, curves, uncertainty_v in zip(traces, inverse.curves, inverse.uncertainty_v, strict=True):
        trace.curves += curves
        trace.uncertainty += uncertainty_v * trace.scale
        trace.resolution_s = min(trace.resolution_s, inverse.resolution_s)
    shortfall = ""
    if (excess := float((inverse.uncertainty_v / inverse.allowed_v).max())) > 1:
        shortfall = (
            f"The Laplace inversion stopped with {excess:.3g} times the uncertainty it aimed for: the response has "
            "detail too fine, or lasting too long, for the limits on time and memory. Shorten the run, slow the "
            "fastest edge, or remove negligible parasitics."
        )
    return Solution("laplace", traces, problem.edge_s, shortfall)


def _invert(remainder: Remainder, traces: Sequence[Trace], hidden: Callable[[float], Array | float]) -> _Inverse:
    """The uncertainty adds up the last two octaves, what `hidden` says lies above them, aliasing and rounding."""
    problem = remainder.problem
    stop_s, times_s = problem.stop_s, problem.survey_times(traces)
    known = np.array([trace(times_s) for trace in traces])
    band = Band(remainder, Window(stop_s))
    settled = _aliasing_and_rounding(remainder, band, stop_s)
    cutoff = 2 * _LOWEST_CUTOFF / stop_s
    while cutoff * problem.edge_s < 16 and band.values_held(cutoff) < _CHEAP_VALUES / 10:
        cutoff *= 2
    band.extend(cutoff)
    finished: list[list[Curve]] = [[] for _ in range(remainder.probes)]
    sizes = {cutoff / 2: band.octave_size(cutoff / 2)}
    allowed, next_look = np.full(remainder.probes, np.inf), _WORTH_SHORTENING
    while True:
        sizes[cutoff] = band.octave_size(cutoff)
        fixed = settled + _cut_off(band, cutoff, stop_s)
        moving = np.maximum(4 * sizes[cutoff], sizes[cutoff / 2] / 4) + hidden(cutoff)
        uncertainty = np.nan_to_num(moving + fixed, nan=np.inf, posinf=np.inf)
        is_stuck = (moving <= fixed / 10) | np.isinf(uncertainty)
        is_spent = 2 * remainder.work > _MOST_WORK or cutoff * stop_s > 1e14
        is_full = band.values_held(2 * cutoff) > _MOST_VALUES
        if (
            is_spent
            or is_full
            or band.harmonics(cutoff) < _WORTH_SHORTENING
            or ((uncertainty <= 2 * allowed) | is_stuck).all()
        ):
            curves = _joined(finished, band.curves(cutoff))
            values = known + problem.scales[:, None] * _values(curves, times_s)
            allowed = problem.allowed_v(traces, values)
            if is_spent or ((uncertainty <= allowed) | is_stuck).all():
                break
        needed = cutoff * _growth(sizes, cutoff, uncertainty / allowed)
        if band.harmonics(cutoff) >= next_look and band.values_held(needed) > _CHEAP_VALUES:
            next_look = 3 * band.harmonics(cutoff)
            if shorter := _shortened(remainder, band, cutoff, allowed):
                finished = _joined(finished, band.curves(cutoff, oversampling=6.0))
                band, settled, next_look, is_full = shorter, fixed, _WORTH_SHORTENING, False
        if is_full:
            break
        cutoff *= 2
        band.extend(cutoff)
    visible = 0.01 * np.ptp(values, axis=1) / problem.scales + allowed
    smooth_per_s = min((rate for rate, size in sizes.items() if (size <= visible).all()), default=cutoff)
    return _Inverse(curves, uncertainty, allowed, 4 / smooth_per_s)


def _growth(sizes: dict[float, Array], cutoff_per_s: float, excess: Array) -> float:
    """By what factor the cutoff must still grow, if the octaves keep shrinking as the last did."""
    probe = int(excess.argmax())
    shrinking = np.clip(sizes[cutoff_per_s / 2][probe] / (sizes[cutoff_per_s][probe] or np.inf), 2, 8)
    return float(2 ** np.ceil(np.log(np.clip(excess[probe], 1, 1e12)) / np.log(shrinking)))


def _values(curves: Sequence[Sequence[Curve]], times_s: Array) -> Array:
    return np.array([summed(parts, times_s) for parts in curves])


def _joined(first: list[list[Curve]], second: list[list[Curve]]) -> list[list[Curve]]:
    return [old + new for old, new in zip(first, second, strict=True)]


def _aliasing_and_rounding(remainder: Remainder, band: Band, stop_s: float) -> Array:
    """The lowest band holds nearly all the energy, so it is computed twice, on unrelated frequencies."""
    cutoff = _LOWEST_CUTOFF / stop_s
    times_s = np.linspace(0, stop_s, 701)
    values = []
    for version in (band, Band(remainder, Window(stop_s), stretch=1.2345)):
        version.extend(cutoff)
        values.append(_values(version.curves(cutoff, oversampling=16.0), times_s))
    difference: Array = np.abs(values[0] - values[1]).max(axis=1)
    return 4 * difference


def _cut_off(band: Band, cutoff_per_s: float, stop_s: float) -> Array | float:
    """What a short window may have lost, judged by what is still there at its edges."""
    if not band.floor_per_s:
        return 0.0
    times_s, envelope = band.envelope(band.floor_per_s, cutoff_per_s)
    lost: Array = envelope[:, band.window.guards(times_s, stop_s)].max(axis=1, initial=0.0)
    return lost


def _shortened(remainder: Remainder, band: Band, cutoff_per_s: float, allowed: Array) -> Band | None:
    """A much shorter window for the higher octaves, if a single event's response in this octave fits in one."""
    single = band
    if not band.floor_per_s:
        single = Band(remainder, Window(band.window.end_s, 2 * FILTER_REACH / cutoff_per_s), cutoff_per_s / 2)
    if single.values_held(cutoff_per_s) > _MOST_VALUES:
        return None
    single.extend(cutoff_per_s)
    times_s, envelope = single.envelope(cutoff_per_s / 2, cutoff_per_s)
    loud_s = times_s[(envelope > 0.01 * allowed[:, None]).any(axis=0)]
    shorter = Band(
        remainder, fitted(loud_s, cutoff_per_s, band.window, remainder.delay_s, remainder.grain_s), cutoff_per_s
    )
    worthwhile = 3 * shorter.harmonics(cutoff_per_s) < band.harmonics(cutoff_per_s)
    return shorter if worthwhile and shorter.events_at_once <= _MOST_EVENTS_AT_ONCE else None
