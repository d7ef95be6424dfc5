"""One solution for the checks under way that differ only in how they are simulated, as in a sweep of the step."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from weakref import WeakValueDictionary

from tlcompare.analytic.choose import solve_transient
from tlcompare.analytic.solution import Solution
from tlcompare.circuit.analyses import Transient
from tlcompare.circuit.model import Circuit
from tlcompare.circuit.probes import Probe
from tlcompare.errors import NOWHERE
from tlcompare.tolerance import Tolerance


@dataclass
class Shared:
    """The solution is on offer to others for as long as a check holds this."""

    solution: Solution


_on_offer = WeakValueDictionary[Hashable, Shared]()


def shared_solution(
    circuit: Circuit, analysis: Transient, probes: Sequence[Probe], accuracy: Sequence[Tolerance]
) -> Shared:
    """The key is all that the solver is given, but for the places of the cards, which only its refusals name."""
    stepless = replace(analysis, print_step_s=analysis.stop_s, max_step_s=None)
    key = replace(circuit, origin=NOWHERE), stepless, tuple(probes), tuple(accuracy)
    if not (shared := _on_offer.get(key)):
        shared = _on_offer[key] = Shared(solve_transient(circuit, stepless, probes, accuracy))
    return shared
