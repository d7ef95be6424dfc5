"""How a model and the line that it stands for differ over frequency, for the report."""

from collections.abc import Sequence

import numpy as np

from tlcompare.analytic.equations.linear import solve_each
from tlcompare.analytic.equations.wellposed import grounded_network
from tlcompare.analytic.sweep_limits import is_outside_data
from tlcompare.arrays import Array
from tlcompare.circuit.elements import Source
from tlcompare.circuit.model import Circuit
from tlcompare.circuit.probes import Probe
from tlcompare.circuit.sources import Dc
from tlcompare.circuit.topology import split_lines
from tlcompare.errors import OutOfReachError
from tlcompare.reference.evidence import Evidence


def frequency_responses(evidence: Evidence, count: int) -> tuple[Array, Array, Array] | None:
    """Frequencies up to twice the inverse edge time, and the model's and the ideal's gain to each probe."""
    solution, run = evidence.answer.solution, evidence.transient
    model, ideal = evidence.design.circuit, (evidence.ideal or evidence.design).circuit
    if not solution or not run or not model.is_linear:
        return None
    frequencies_hz = np.linspace(0, 2 / solution.edge_s, count + 1)[1:]
    try:
        gains = [
            _gain(circuit, evidence.probes, frequencies_hz)
            for circuit in ([model, ideal] if evidence.ideal else [model])
        ]
    except OutOfReachError:
        return None
    return None if gains[0] is None or gains[-1] is None else (frequencies_hz, gains[0], gains[-1])


def _gain(circuit: Circuit, probes: Sequence[Probe], frequencies_hz: Array) -> Array | None:
    """From the first source that changes."""
    driver = next((source for source in circuit.all(Source) if not isinstance(source.stimulus, Dc)), None)
    if not driver:
        return None
    circuit, probes = split_lines(circuit, probes)
    network = grounded_network(circuit, probes, "written")
    drives, outputs = [network.source_drives[driver.name]], [network.output(probe) for probe in probes]
    gains: Array = solve_each(network.system(2j * np.pi * frequencies_hz, drives, outputs))[0][:, :, 0].T
    return np.where(np.isfinite(gains) & ~is_outside_data(circuit, frequencies_hz), gains, 0)
