"""Finding a signal among a waveform's columns, however they are spelled."""

import re
from collections.abc import Mapping

import numpy as np

from tlcompare.arrays import Array
from tlcompare.errors import InputError, excerpt, listing
from tlcompare.waveform.waveform import Column, Waveform

_PART = re.compile(r"(re|im|real|imag|mag|phase_deg)\((.+)\)|([vi])([ri])(\(.+\))")


def canonical(name: str) -> str:
    """`OUT`, `V(out)` and `N(out)` as `v(out)`; `V1#branch` as `i(v1)`; `V(X1:m)` as `v(x1.m)`."""
    text = "".join(name.lower().split()).strip("\"'")
    if text.startswith("{") and text.endswith("}"):
        text = text[1:-1]
    match = re.fullmatch(r"([vin])[(\[](.+)[)\]]", text)
    kind, inside = (match[1].replace("n", "v"), match[2]) if match else ("v", text)
    if inside.endswith("#branch"):
        kind, inside = "i", inside.removesuffix("#branch")
    if kind == "i" and ":" in inside:
        path = inside.split(":")
        inside = ":".join(path if len(path[0]) == 1 else [path[-1][:1], *path])
    return f"{kind}({inside.replace(':', '.').removesuffix(',0')})"


class Columns:
    """`mapping` takes a probe's name to a column's name, or to its number among the signals as `#1`."""

    def __init__(self, waveform: Waveform, mapping: Mapping[str, str] | None = None) -> None:
        self._waveform = waveform
        self._mapping = {canonical(probe): column for probe, column in (mapping or {}).items()}
        self._by_name: dict[str, list[Column]] = {}
        parts: dict[str, dict[str, Column]] = {}
        for column in waveform.columns:
            if part := _PART.fullmatch(column.name.lower()):
                parts.setdefault(canonical(part[2] or part[3] + part[5]), {})[(part[1] or part[4])[0]] = column
            elif column.name:
                self._by_name.setdefault(canonical(column.name), []).append(column)
        for name, halves in parts.items():
            self._join(name, halves)

    def _join(self, name: str, halves: dict[str, Column]) -> None:
        fault = next((half.fault for half in halves.values() if half.fault), None)
        with np.errstate(all="ignore"):
            if halves.keys() >= {"r", "i"}:
                self._by_name[name] = [Column(name, halves["r"].values + 1j * halves["i"].values, fault)]
            elif halves.keys() >= {"m", "p"}:
                values = halves["m"].values * np.exp(1j * np.radians(halves["p"].values.real))
                self._by_name[name] = [Column(name, values, fault)]

    @property
    def described(self) -> str:
        names = [column.name or f"#{number}" for number, column in enumerate(self._waveform.columns, 1)]
        return listing([excerpt(name, 30) for name in names], 12) or "none"

    def signal(self, name: str, nodes: tuple[str, ...] = ()) -> Array | None:
        """The column for this probe, or the difference of its two nodes' columns."""
        values = self._find(name)
        if values is not None or not nodes:
            return values
        plus, minus = (
            np.zeros(len(self._waveform.axis)) if node == "0" else self._find(f"v({node})") for node in nodes
        )
        with np.errstate(invalid="ignore"):
            return None if plus is None or minus is None else plus - minus

    def _find(self, name: str) -> Array | None:
        key = canonical(name)
        wanted = self._mapping.get(key)
        found = self._by_name.get(key if wanted is None else canonical(wanted), [])
        if wanted is not None and (number := re.fullmatch(r"#([1-9][0-9]{0,5})", wanted)):
            found = list(self._waveform.columns[int(number[1]) - 1 :][:1])
        if wanted is not None and not found:
            raise InputError(
                f"there is no column {excerpt(wanted)}. The signals are: {self.described}.", self._waveform.origin
            )
        for column in found:
            if column.fault:
                raise column.fault
        is_wrdata_pair = len(found) == 2 and self._waveform.domain == "frequency" and found[0].name == found[1].name
        with np.errstate(invalid="ignore"):
            if is_wrdata_pair and not np.iscomplexobj(found[0].values):
                return found[0].values + 1j * found[1].values
            if any(not np.array_equal(other.values, found[0].values, equal_nan=True) for other in found[1:]):
                raise InputError(
                    f"the columns {listing([excerpt(column.name) for column in found])} differ, and each could be "
                    f"{name}. Choose one by its number, as in --column '{name}=#1'.",
                    self._waveform.origin,
                )
            return found[0].values.astype(np.result_type(found[0].values, float)) if found else None
