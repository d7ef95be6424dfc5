"""`tlcompare tune`."""

import sys
from pathlib import Path

from tlcompare.cli.output import Output
from tlcompare.errors import printable
from tlcompare.files import write_atomically
from tlcompare.harness.options import Options
from tlcompare.harness.tuning.tune import tune
from tlcompare.netlist.load import read_deck
from tlcompare.report.terminal import print_wrapped
from tlcompare.report.text import explanation
from tlcompare.result import Trial
from tlcompare.units import engineering, percent


def _print_trial(trial: Trial) -> None:
    error = "" if trial.error_share is None else f"{percent(trial.error_share):>9} off"
    step = engineering(trial.max_step_s, "s")
    print(f"{trial.status:<5} {step:>8} {trial.samples:>9,} samples {error:>13}  {trial.variant}", file=sys.stderr)


def tune_and_print(path: Path, target: Path | None, options: Options, output: Output) -> int:
    tuning, tuned = tune(path, options, _print_trial)
    stream = output.stream
    print(f"\nAs written: {tuning.original.status}", file=stream)
    print_wrapped(explanation(tuning.original, most_probes=1), stream)
    print(printable(f"\n{tuning.message}" + f"\n\n{tuning.diff}\n" * bool(tuning.diff)), file=stream)
    if target and tuned is not None:
        write_atomically(target, tuned)
        print(f"Wrote {target}", file=stream)
        if target.absolute().parent != path.absolute().parent and len(read_deck(path).files) > 1:
            print("It is in another folder than the deck, so copy the files that it includes beside it.", file=stream)
    output.write([tuning.case], f"{path.name}, tuned", tuning)
    return {"pass": 0, "fail": 1}.get(tuning.status, 3)
