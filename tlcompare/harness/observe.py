"""Getting the run to be judged, from ngspice or from a file, and deciding whether it is whole."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tlcompare.arrays import Array, peak
from tlcompare.circuit.analyses import Ac, Analysis, Transient
from tlcompare.circuit.probes import Probe
from tlcompare.errors import InputError
from tlcompare.netlist.analyses import require_few_samples
from tlcompare.netlist.deck import Rewrite
from tlcompare.netlist.elaborate import Design
from tlcompare.netlist.emit import runnable, vector_name
from tlcompare.ngspice.outcome import RunLimits
from tlcompare.ngspice.simulator import SimulatorMissingError, thread_simulator
from tlcompare.result import Simulator
from tlcompare.units import engineering, percent
from tlcompare.waveform.columns import Columns
from tlcompare.waveform.waveform import Waveform

_PRINTED_PRECISION = 2e-6  # of the last time; files print as few as six digits


@dataclass(frozen=True)
class Run:
    """`fault` is empty for a whole run. Otherwise it is a finding's code, and `signals` may be empty."""

    simulator: Simulator
    axis: Array = field(default_factory=lambda: np.empty(0))
    signals: tuple[Array, ...] = ()
    fault: str = ""
    complaint: str = ""
    is_ours: bool = True  # we gave ngspice the deck
    words: str = ""  # what ngspice said about a run that it finished
    text: str = ""
    rewrites: tuple[Rewrite, ...] = ()


def ngspice_in_use() -> Simulator:
    try:
        return Simulator("ngspice", thread_simulator().identity()[0])
    except SimulatorMissingError:
        return Simulator()


def simulate(design: Design, probes: Sequence[Probe], limits: RunLimits) -> Run:
    analysis = design.analysis
    if isinstance(analysis, Transient):
        require_few_samples(analysis.stop_s, analysis.step_limit_s, design.deck.analyses[0].origin)
    text, node_probes, rewrites = runnable(design, probes)
    run = Run(ngspice_in_use(), text=text, rewrites=tuple(rewrites))
    ending, words, waveform = thread_simulator().run(text, limits)
    said = f' ngspice said: "{words}"' if words else ""
    if ending == "missing":
        remedy = "Run `tlcompare doctor --install`, or judge a result file with --waveform."
        return replace(run, fault="simulator-missing", complaint=f"ngspice cannot be used: {words}. {remedy}")
    if waveform:
        run = replace(run, axis=waveform.axis)
    progress = _progress(run.axis, analysis)
    if ending == "timeout":
        complaint = f"ngspice was stopped after {limits.timeout_s:g} s, {progress}.{said}"
        return replace(run, fault="timeout", complaint=complaint)
    if ending == "sample-limit":
        return replace(run, fault="timeout", complaint=f"ngspice was stopped at its limit on samples, {progress}.")
    if ending == "crash":
        memory = f" Its memory limit is {limits.memory_bytes / 1e6:.0f} MB (--memory)." if "alloc" in words else ""
        return replace(run, fault="simulator-failed", complaint=f'ngspice gave up: "{words}".{memory}')
    if not waveform or not len(waveform.axis):
        return replace(run, fault="simulator-failed", complaint=f"ngspice produced no samples.{said}")
    columns = Columns(waveform)
    signals = []
    for probe in node_probes:
        nodes = tuple(map(vector_name, probe.nodes))
        values = columns.signal(f"v({','.join(nodes)})" if nodes else f"i({vector_name(probe.element)})", nodes)
        if values is None or len(values) != len(run.axis):
            return replace(run, fault="simulator-failed", complaint=f"ngspice produced no {probe.name}.{said}")
        signals.append(values)
    return _checked(replace(run, signals=tuple(signals), words=words), analysis, probes, said)


def from_file(
    waveform: Waveform, analysis: Analysis, probes: Sequence[Probe], mapping: Mapping[str, str], are_chosen: bool
) -> tuple[Run, list[Probe]]:
    """The run, and those of the probes that it has. A probe that the user chose must be there."""
    columns = Columns(waveform, mapping)
    found = {probe: columns.signal(probe.name, probe.nodes) for probe in probes}
    signals = {probe: values for probe, values in found.items() if values is not None}
    missing = [probe.name for probe in probes if probe not in signals]
    if not signals or (missing and are_chosen):
        raise InputError(
            f"no column matches {missing[0]}. The signals are: {columns.described}. Name the right one, "
            f"as in --column '{missing[0]}=NAME', or give its number, as in --column '{missing[0]}=#1'.",
            waveform.origin,
        )
    is_ac = isinstance(analysis, Ac)
    if is_ac != any(np.iscomplexobj(values) for values in signals.values()):
        need = "needs real and imaginary parts" if is_ac else "is a transient, but the values are complex"
        raise InputError(f"the deck's analysis {need}. Export the matching result.", waveform.origin)
    simulator = Simulator(waveform.simulator, waveform.version)
    run = Run(simulator, waveform.axis, tuple(signals.values()), is_ours=False)
    if isinstance(analysis, Transient):
        _require_seconds(waveform, analysis)
    return _checked(run, analysis, list(signals), ""), list(signals)


def _require_seconds(waveform: Waveform, analysis: Transient) -> None:
    if len(waveform.axis) and waveform.axis[-1] > 200 * analysis.stop_s:
        raise InputError(
            f"the times run to {waveform.axis[-1]:g} s, but the deck stops at {engineering(analysis.stop_s, 's')}. "
            "If they are not in seconds, put the unit in the heading, as in 'time (ns)'.",
            waveform.origin,
        )


def _progress(axis: Array, analysis: Analysis) -> str:
    if not len(axis):
        return "before its first sample"
    if isinstance(analysis, Ac):
        return f"at {engineering(axis[-1], 'Hz')} of {engineering(analysis.stop_hz, 'Hz')}"
    reached = f"{engineering(axis[-1], 's')} of {engineering(analysis.stop_s, 's')}"
    return f"at {reached} ({percent(axis[-1] / analysis.stop_s)}) with {len(axis):,} samples"


def _checked(run: Run, analysis: Analysis, probes: Sequence[Probe], said: str) -> Run:
    """The run cut to the analysis's span, with its fault if it is not whole."""
    axis = run.axis
    if not len(axis) or not np.isfinite(axis).all() or (np.diff(axis) < 0).any():
        complaint = f"The run has no samples, or times that are not finite and in order.{said}"
        return replace(run, axis=np.empty(0), signals=(), fault="not-a-number", complaint=complaint)
    if isinstance(analysis, Transient):
        (first, last), unit, fewest = _required_span(run, analysis), "s", 2
        run = _cropped(run, analysis.start_s, analysis.stop_s)
        axis = run.axis if len(run.axis) else axis[:1]
    else:
        planned_hz, unit, fewest = analysis.frequencies_hz(), "Hz", math.floor(0.9 * analysis.count)
        first, last = planned_hz[0] * (1 + _PRINTED_PRECISION), planned_hz[-1] * (1 - _PRINTED_PRECISION)
    for probe, values in zip(probes, run.signals, strict=True):
        if len(bad := np.flatnonzero(~(np.abs(values) < 1e300))):
            complaint = f"{probe.name} is not a finite number at {engineering(run.axis[bad[0]], unit)}.{said}"
            return replace(run, signals=(), fault="not-a-number", complaint=complaint)
    if axis[-1] < last or not len(run.axis):
        complaint = f"The run stops {_progress(axis, analysis)}.{said}"
    elif axis[0] > first:
        complaint = f"The run starts late, at {engineering(axis[0], unit)}, so its beginning cannot be judged."
    elif len(axis) < fewest:
        complaint = f"The run has only {len(axis)} of the points that the deck asks for."
    else:
        return run
    is_measurable = len(run.axis) > 1 and run.axis[-1] > run.axis[0]
    return replace(run, signals=run.signals if is_measurable else (), fault="incomplete-run", complaint=complaint)


def _required_span(run: Run, analysis: Transient) -> tuple[float, float]:
    """The latest first sample and the earliest last one. A run may begin one step in, or step over its end."""
    steps_s, most_s = np.diff(run.axis), (analysis.stop_s - analysis.start_s) / 50
    opening_s = steps_s if analysis.start_s else steps_s[max(int(np.searchsorted(run.axis, 0)) - 1, 0) :][:2]
    first_s = analysis.start_s + 1.01 * min(peak(opening_s), most_s)
    first_s += analysis.step_limit_s * bool(run.is_ours and analysis.start_s)
    return first_s, analysis.stop_s * (1 - _PRINTED_PRECISION) - most_s * bool(run.axis[-1] > analysis.stop_s)


def _cropped(run: Run, start_s: float, stop_s: float) -> Run:
    """An oscilloscope records before and after the span."""
    inside = (run.axis >= start_s) & (run.axis <= stop_s * (1 + _PRINTED_PRECISION))
    signals = run.signals if inside.all() else tuple(values[inside] for values in run.signals)
    return replace(run, axis=np.minimum(run.axis[inside], stop_s), signals=signals)
