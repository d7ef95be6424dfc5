"""A suite's cases as jobs, or as deck files."""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from tlcompare.circuit.probes import voltage
from tlcompare.errors import InputError, excerpt, suggestion, within_case
from tlcompare.files import write_atomically
from tlcompare.harness.job import COARSE_PLOTS, FINE_PLOTS, Job
from tlcompare.harness.options import Options, Request, options_in, parse_options
from tlcompare.harness.suite.decks import decks_of
from tlcompare.harness.suite.read import BUILT_IN, Spec, Suite
from tlcompare.netlist.elaborate import elaborate
from tlcompare.netlist.emit import runnable
from tlcompare.netlist.load import read_deck
from tlcompare.netlist.steps import variants

_MOST_FINE_CASES = 8


class Selection:
    """The chosen cases of a suite. A pattern is a case's name, a group's name, or has `*` wildcards."""

    def __init__(self, suite: Suite, patterns: Sequence[str], options: Options) -> None:
        self.suite, self._patterns, self._options = suite, patterns, options
        for pattern in patterns:
            if not any(_matches(spec, pattern) for spec in suite.specs()):
                raise InputError(
                    f"no case is named {excerpt(pattern)}. {suggestion(pattern, [g.name for g in suite.groups])}"
                )
        self.count = sum(1 for _ in self._specs()) if patterns else sum(group.size for group in suite.groups)

    def _specs(self) -> Iterator[Spec]:
        return (
            spec for spec in self.suite.specs() if not self._patterns or any(_matches(spec, p) for p in self._patterns)
        )

    def __iter__(self) -> Iterator[Job]:
        for spec in self._specs():
            try:
                yield self._job(spec)
            except InputError as problem:
                raise within_case(problem, spec.name, spec.group.origin) from None

    def _job(self, spec: Spec) -> Job:
        values, folder = spec.values, self.suite.path.parent
        deck, ideal = decks_of(spec, folder)
        own = parse_options(*(values.get(key) for key in ("probes", "tol", "tol_between", "time_tol", "timeout")))
        options = self._options.over(own.over(options_in(deck, (folder / values.get("deck", "-")).parent)))
        if options.reference:
            ideal = next(variants(read_deck(options.reference))).deck
        if len(deck.analyses) > 1 or any(card.name == ".step" for card in deck.cards):
            raise InputError(
                "the deck has .step or several analyses. Give the case one analysis, and sweep its params."
            )
        suite_file = [] if self.suite.path == BUILT_IN else [str(self.suite.path)]
        return Job(
            deck,
            options,
            shlex.join(["tlcompare", "run", *suite_file, "--case", spec.name, *self._options.flags()]),
            ideal=ideal,
            expected=values.get("expect", "pass"),
            group=spec.group.name,
            parameters=spec.varied,
            label=values.get("label", ""),
            compares_models="model" in spec.varied,
            plot_buckets=FINE_PLOTS if self.count <= _MOST_FINE_CASES else COARSE_PLOTS,
            origin=spec.group.origin,
        )


def _matches(spec: Spec, pattern: str) -> bool:
    return pattern in (spec.name, spec.group.name) or (
        "*" in pattern and fnmatchcase(spec.name, pattern.replace("[", "[[]"))
    )


def generate(selection: Selection, folder: Path) -> int:
    """Write each case as a deck that stands alone and carries its probes and limits. Returns how many."""
    taken: set[str] = set()
    for job in selection:
        stem = re.sub(r"[^\w.=,+-]+", "_", job.deck.name, flags=re.ASCII).strip("_.-")[:150] or "case"
        name = next(name for n in range(len(taken) + 1) if (name := stem + f"_{n + 1}" * bool(n)).lower() not in taken)
        taken.add(name.lower())
        try:
            text = _standalone(job, name, folder)
        except InputError as problem:
            raise within_case(problem, job.deck.name, job.origin) from None
        write_atomically(folder / f"{name}.cir", text.encode())
    return len(taken)


def _standalone(job: Job, name: str, folder: Path) -> str:
    design = elaborate(job.deck)
    ideal = elaborate(job.ideal, analysis=design.analysis) if job.ideal else None
    requests = job.options.probes or [Request(p, Options()) for p in (ideal or design).circuit.default_probes()]
    for request in requests:
        design.circuit.require(request.probe)
    text, probes, _ = runnable(design, [request.probe for request in requests])
    renamed = [
        Request(voltage(*p.nodes) if p.nodes else p, request.own) for p, request in zip(probes, requests, strict=True)
    ]
    options = replace(
        job.options, probes=tuple(renamed), memory_mb=None, reference=Path(f"{name}.ideal") if ideal else None
    )
    if ideal:
        write_atomically(folder / f"{name}.ideal", runnable(ideal, [])[0].encode())
    title, _, cards = text.partition("\n")
    return f"{title}\n* tlcompare: {shlex.join(options.flags())}\n{cards}"
