"""One case to judge. It holds all its own inputs, so it can be sent to another process or machine."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tlcompare.errors import NOWHERE, Origin
from tlcompare.harness.options import Options, Request
from tlcompare.netlist.deck import Deck
from tlcompare.waveform.waveform import Waveform

if TYPE_CHECKING:
    from tlcompare.harness.baseline.stored import BaselineUse

FINE_PLOTS, COARSE_PLOTS = 1200, 64


@dataclass(frozen=True)
class Job:
    deck: Deck
    options: Options
    command: str
    ideal: Deck | None = None
    waveform: Waveform | None = None
    columns: dict[str, str] = field(default_factory=dict)
    mapped: tuple[Request, ...] = ()  # probes named by `columns`, judged beside the default ones
    baseline: "BaselineUse | None" = None
    expected: str = "pass"
    group: str = ""
    parameters: dict[str, float | str] = field(default_factory=dict)
    label: str = ""
    compares_models: bool = False
    plot_buckets: int = FINE_PLOTS
    origin: Origin = NOWHERE  # of a suite's case, for messages about the deck made from it
