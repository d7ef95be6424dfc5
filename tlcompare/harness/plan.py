"""From the user's decks and options to jobs."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tlcompare.errors import InputError, Origin, excerpt
from tlcompare.harness.job import COARSE_PLOTS, FINE_PLOTS, Job
from tlcompare.harness.options import Options, options_in, parse_options
from tlcompare.netlist.cards import cards_in
from tlcompare.netlist.deck import ANALYSES, Deck, Note
from tlcompare.netlist.load import deck_from_text, read_deck
from tlcompare.netlist.steps import Variant, count_steps, variants
from tlcompare.waveform.waveform import Waveform

_MOST_FINE_CASES = 8


@dataclass(frozen=True)
class Check:
    """What `check` is asked to do with each deck."""

    options: Options
    analysis: str | None = None
    waveform: Path | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    plot: int | None = None
    baseline: Path | None = None
    update: bool = False
    update_command: str = ""
    ideal: Deck | None = None  # a reference that is not a file

    def command(self, deck: Deck) -> str:
        named = {
            "--analysis": self.analysis,
            "--waveform": self.waveform,
            "--plot": self.plot,
            "--baseline": self.baseline,
        }
        words = [word for flag, value in named.items() if value is not None for word in (flag, str(value))]
        words += [word for probe, column in self.columns.items() for word in ("--column", f"{probe}={column}")]
        file = f"{deck.name}.cir" if deck.origin.file.startswith("<") else deck.origin.file
        return shlex.join(["tlcompare", "check", "./" * file.startswith("-") + file, *self.options.flags(), *words])


def open_deck(source: object, name: str = "deck") -> tuple[Deck, Path]:
    """A path, the text of a deck, or a PySpice `Circuit`; and the folder that its relative paths start from."""
    if any(base.__module__.startswith("PySpice") for base in type(source).__mro__):
        source = str(source)
    if isinstance(source, str) and "\n" in source:
        return deck_from_text(source, name, Path()), Path()
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"a {type(source).__name__} is not a deck. Give a path, a deck's text or a PySpice Circuit.")
    path = Path(source)
    return read_deck(path), path.parent


def with_analysis(deck: Deck, analysis: str | None) -> Deck:
    """The deck with this analysis card in place of its own."""
    if analysis is None:
        return deck
    cards = list(cards_in(["." + analysis.strip().lstrip(".").replace("\n", " ")], "--analysis", 0))
    if cards[0].name not in ANALYSES:
        raise InputError(f"{excerpt(analysis)} is not an analysis. Give a card such as '.tran 10p 20n'.")
    return deck.with_cards([*(card for card in deck.cards if card.name not in ANALYSES), *cards])


def parse_columns(pairs: Sequence[str]) -> dict[str, str]:
    for pair in pairs:
        if not all(part.strip() for part in pair.partition("=")):
            raise InputError(f"{excerpt(pair)} does not map a column. Write --column 'v(out)=CH1'.")
    return {probe.strip(): column.strip() for probe, _, column in (pair.partition("=") for pair in pairs)}


def plan_check(decks: Sequence[tuple[Deck, Path]], check: Check) -> list[Job]:
    if len(decks) > 1 and (check.waveform or check.baseline):
        raise InputError("--waveform and --baseline each go with one deck. Check the decks one at a time.")
    if check.update and not check.baseline:
        raise InputError("--update needs a file to store the run in. Add --baseline FILE.")
    if (check.columns or check.plot is not None) and not check.waveform:
        raise InputError("--column and --plot choose from a result file. Add --waveform FILE.")
    names = [deck.name for deck, _ in decks]
    jobs: list[Job] = []
    for index, (deck, folder) in enumerate(decks):
        if names.count(deck.name) > 1:
            repeats = sum(other.origin == deck.origin for other, _ in decks[:index])
            deck = replace(deck, name=deck.origin.file + f" ({repeats + 1})" * bool(repeats))
        jobs += _jobs(with_analysis(deck, check.analysis), folder, check)
    buckets = FINE_PLOTS if len(jobs) <= _MOST_FINE_CASES else 2 * COARSE_PLOTS
    return [replace(job, plot_buckets=buckets) for job in jobs]


def _jobs(deck: Deck, folder: Path, check: Check) -> Iterator[Job]:
    options = check.options.over(options_in(deck, folder))
    ideal = check.ideal or (read_deck(options.reference) if options.reference else None)
    if ideal and check.baseline:
        raise InputError("a reference deck and a baseline are two different right answers. Give one of them.")
    cases = list(variants(deck))
    waveforms: Sequence[Waveform | None] = [None] * len(cases)
    if check.waveform:
        cases, waveforms = _paired(cases, count_steps(deck), check)
    ideals = list(variants(ideal)) if ideal else []
    jobs = [
        Job(
            variant.deck,
            options,
            check.command(deck),
            ideal=_ideal_for(variant, ideals) if ideals else None,
            waveform=waveform,
            group=variant.deck.name.rpartition("[")[0] if variant.stepped else "",
            parameters=dict(variant.stepped),
        )
        for variant, waveform in zip(cases, waveforms, strict=True)
    ]
    if check.waveform:
        jobs = [_with_columns(job, check) for job in jobs]
    yield from _with_baselines(jobs, deck, check) if check.baseline else jobs


def _ideal_for(variant: Variant, ideals: list[Variant]) -> Deck:
    """The reference's variant for the same step, and if it has one, for the same kind of analysis."""
    alike = [other for other in ideals if other.stepped.items() <= variant.stepped.items()]
    if not alike:
        raise InputError(
            "the reference has steps that the model lacks. Give both the same .step cards.", ideals[0].deck.origin
        )
    kinds = [card.name for card in variant.deck.analyses]
    for other in alike:
        if [card.name for card in other.deck.analyses] == kinds:
            return other.deck
    return alike[0].deck.with_cards(card for card in alike[0].deck.cards if card.name not in ANALYSES)


def _paired(cases: list[Variant], steps: int, check: Check) -> tuple[list[Variant], list[Waveform]]:
    """The cases that the file has a run for, and those runs."""
    from tlcompare.waveform.read import read_waveforms

    assert check.waveform
    origin = Origin(str(check.waveform))
    runs = read_waveforms(check.waveform)
    if check.plot is not None:
        if not 1 <= check.plot <= len(runs):
            raise InputError(
                f"there is no run {check.plot}; the file has {len(runs)}. Give --plot a number from 1.", origin
            )
        if len(runs) == len(cases):
            cases, steps = [cases[check.plot - 1]], 1
        runs = [runs[check.plot - 1]]
    kept: list[Variant] = []
    paired: list[Waveform] = []
    for kind, domain in ((".tran", "time"), (".ac", "frequency")):
        wanted = [case for case in cases if [card.name for card in case.deck.analyses] in ([kind], [])]
        found = [run for run in runs if run.domain == domain or (run.domain is None and not kept)]
        if wanted and found:
            if len(found) != len(wanted):
                remedy = "Choose one with --plot N." if steps == 1 < len(found) else "Give the file of this very deck."
                raise InputError(
                    f"the file has {len(found)} {kind[1:]} runs, but the deck has {len(wanted)}. {remedy}", origin
                )
            kept, paired = kept + wanted, paired + found
    if not kept:
        raise InputError("the file has no run of the deck's kind of analysis. Give the matching file.", origin)
    return kept, paired


def _with_columns(job: Job, check: Check) -> Job:
    """Mapped columns are probed too. Columns with no names stand for the chosen probes, in order."""
    assert job.waveform
    options, columns, deck = job.options, dict(check.columns), job.deck
    if (
        not columns
        and len(options.probes) == len(job.waveform.columns)
        and not any(c.name for c in job.waveform.columns)
    ):
        columns = {request.probe.name: f"#{number}" for number, request in enumerate(options.probes, 1)}
        message = f"The file's columns have no names, so they were taken in order as {', '.join(columns)}."
        deck = replace(deck, notes=(*deck.notes, Note("columns-taken-in-order", message)))
    return replace(
        job, deck=deck, columns=columns, mapped=() if options.probes else parse_options(list(columns)).probes
    )


def _with_baselines(jobs: list[Job], deck: Deck, check: Check) -> Iterator[Job]:
    from tlcompare.harness.baseline.stored import BaselineUse, read_baseline

    assert check.baseline
    stored = read_baseline(check.baseline)
    for job in jobs:
        key = job.deck.name.removeprefix(deck.name)
        run = stored.get(key)
        if run and not check.update and not job.options.probes:
            job = replace(job, options=replace(job.options, probes=parse_options(list(run.signals)).probes))
        command = check.update_command or f"{job.command} --update"
        yield replace(job, baseline=BaselineUse(str(check.baseline), key, run, check.update, command))
