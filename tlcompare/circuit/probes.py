"""The signals that can be judged."""

import re
from dataclasses import dataclass

from tlcompare.circuit.elements import GROUND
from tlcompare.errors import InputError, excerpt
from tlcompare.units import spice_number


@dataclass(frozen=True)
class Probe:
    """A voltage between two nodes, the current in a branch, or the voltage at a share of a line's length."""

    name: str
    nodes: tuple[str, ...] = ()
    element: str = ""
    position: float | None = None

    @property
    def unit(self) -> str:
        return "A" if self.element and self.position is None else "V"


def canonical_node(name: str) -> str:
    lower = name.lower()
    return GROUND if lower in ("gnd", "gnd!") else lower


def voltage(plus: str, minus: str = GROUND) -> Probe:
    return Probe(f"v({plus})" if minus == GROUND else f"v({plus},{minus})", (plus, minus))


def parse_probe(text: str) -> Probe:
    """Read `v(out)`, `v(a,b)`, `i(v1)`, `v(t1@0.3)` or `v(t1@30%)`. A bare name is a node."""
    name = "".join(text.lower().split())
    match = re.fullmatch(r"([vi])\((.+)\)", name)
    kind, inside = match.groups() if match else ("v", name)
    parts = inside.split(",")
    if not all(parts) or len(parts) > (2 if kind == "v" else 1) or (not match and "(" in name):
        raise InputError(f"{excerpt(text)} is not a probe. Write v(out), v(a,b), i(v1) or v(t1@0.3).")
    name = f"{kind}({inside})"
    if kind == "i":
        return Probe(name, element=inside)
    if "@" not in inside:
        plus, minus = (canonical_node(node) for node in [*parts, GROUND][:2])
        if plus == minus:
            raise InputError(f"{excerpt(text)} is always zero, so it could not fail. Probe another node.")
        return Probe(name, (plus, minus))
    line, _, where = inside.partition("@")
    position = spice_number(where[:-1] + "e-2" if where.endswith("%") else where)
    if position is None or not 0 <= position <= 1:
        raise InputError(f"{excerpt(text)}: a position is a share of the line's length, from 0 to 1, as in v(t1@0.3).")
    return Probe(name, element=line, position=position)
