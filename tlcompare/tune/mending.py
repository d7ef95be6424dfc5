"""The ways to mend a deck, in the order in which they are tried."""

from collections.abc import Sequence
from typing import NamedTuple

from tlcompare.circuit.elements import TransmissionLine
from tlcompare.diagnose.models import slow_lines
from tlcompare.errors import listing
from tlcompare.netlist.edit.settings import Settings
from tlcompare.tune.blame import shortfall
from tlcompare.tune.file import DeckFile
from tlcompare.tune.replacing import SHARES, Replaced, replaced
from tlcompare.tune.search import MOST_LTRA_SAMPLES, NEIGHBOURS, RUNG, STEP_ONLY, Search
from tlcompare.tune.stand_ins import unfit_lines
from tlcompare.tune.trials import Lab, Tried
from tlcompare.units import engineering, percent

_WORTH_CHANGING = 0.9  # of the samples
_QUICK_LTRA_SAMPLES = 5000  # about a second; with more, a stand-in is the cheaper
_OUT_OF_TIME = "its runs need a longer --timeout, or the faintest probes left out with --probe"


class Outcome(NamedTuple):
    tuned: DeckFile | None
    nearest: Tried | None  # the run of `tuned`, or else the trial that came closest
    message: str = ""
    order: float | None = None


def by_settings(
    file: DeckFile, lab: Lab, original: Tried | None, most_ltra_samples: float = MOST_LTRA_SAMPLES
) -> Outcome:
    if not lab.runs:
        passes = original and original.passed
        return Outcome(file if passes else None, original, "The deck passes as it is." if passes else "")
    search = Search(lab, most_ltra_samples)
    findings = original.case().findings if original else ()
    best = search.cheapest(rings=any(code in ("trapezoidal-ringing", "gear-damping") for code, _ in findings))
    if original and original.passed and original.trial.samples <= len(lab.benches) * search.most_samples:
        saves_little = not best or best.trial.samples > _WORTH_CHANGING * original.trial.samples
        best = original if saves_little and _is_robust(lab) else best
    if not best:
        return Outcome(None, search.closest(), "", search.observed_order())
    tuned = file.with_settings(best.settings) if best.settings else file
    return Outcome(tuned, best, _summary(original, best), search.observed_order())


def by_any_means(file: DeckFile, lab: Lab, original: Tried | None) -> Outcome:
    """Lines with no sound model are replaced. A lossy LTRA line is kept for as long as it is quick."""
    circuit = lab.benches[0].design.circuit
    unfit = unfit_lines(circuit)
    slow = [line for line in slow_lines(circuit) if line not in unfit and lab.runs]
    outcome = _by_stand_ins(file, lab, unfit) if unfit else by_settings(file, lab, original, _QUICK_LTRA_SAMPLES)
    if slow and not outcome.tuned:
        outcome = _by_stand_ins(file, lab, unfit + slow)
    if (unfit or slow) and not outcome.tuned and not any(line.model == "W" for line in unfit):
        kept = by_settings(file, lab, original)
        return (
            kept._replace(message=f"No stand-in passes, so no line was replaced. {kept.message}")
            if kept.tuned
            else outcome
        )
    return outcome


def _by_stand_ins(file: DeckFile, lab: Lab, lines: Sequence[TransmissionLine]) -> Outcome:
    names = listing([line.label for line in lines])
    for share in SHARES:
        other = replaced(file, lab, lines, share)
        outcome = _stepped(other, share) if lab.runs else _swept(other)
        if outcome.tuned:
            return outcome._replace(message=f"{names} gave way to {other.description}. {outcome.message}")
        if outcome.message or not other.is_enough:  # more pieces would not help
            break
    reason = outcome.message or shortfall(outcome.nearest)
    return outcome._replace(message=f"In place of {names}, {other.description}, was tried, but {reason}.")


def _stepped(other: Replaced, share: float) -> Outcome:
    search = Search(other.lab, _QUICK_LTRA_SAMPLES, reserve=share)
    if (best := search.cheapest(rings=False)) and best.settings:
        return Outcome(other.file.with_settings(best.settings), best, _summary(None, best), search.observed_order())
    return Outcome(None, search.closest(), _OUT_OF_TIME if search.has_run_out_of_time else "", search.observed_order())


def _swept(other: Replaced) -> Outcome:
    tried = other.lab.attempt("", None, 0)
    if tried.passed:
        return Outcome(other.file, tried, f"The sweep passes, {percent(tried.trial.error_share or 0)} off at worst.")
    return Outcome(None, None if tried.trial.usage is None else tried)


def _is_robust(lab: Lab) -> bool:
    step_s = lab.runs[0].step_limit_s
    most = 100_000 + 10 * lab.stop_s / step_s
    return all(lab.attempt(STEP_ONLY, Settings(step_s * RUNG**rung), most).passed for rung in NEIGHBOURS if rung)


def _summary(original: Tried | None, best: Tried) -> str:
    trial = best.trial
    if best is original:
        return (
            f"The deck passes as it is, with {trial.samples:,} samples. So do its neighbours, "
            "and nothing much cheaper does."
        )
    extra = "" if trial.variant.endswith(STEP_ONLY) else f", with {trial.variant.rpartition(', ')[2]},"
    text = (
        f"A maximum step of {engineering(trial.max_step_s, 's')}{extra} passes in {trial.samples:,} samples, "
        f"{percent(trial.error_share or 0)} off at worst. Steps up to 21% longer and 17% shorter pass too."
    )
    if not original or not original.passed:
        return text
    before = original.trial.samples
    if before > trial.samples:
        return (
            f"{text} The deck was finer than it needs to be: this saves "
            f"{percent(1 - trial.samples / before)} of its {before:,} samples."
        )
    return f"{text} The deck passed with {before:,} samples, but only by luck: a nearby step fails."
