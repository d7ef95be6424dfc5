"""The commands' arguments. Each imports what it needs only when it runs, so `--help` is quick."""

import sys
from pathlib import Path
from typing import Any

import click

from tlcompare.cli import flags
from tlcompare.version import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, message="tlcompare %(version)s")
def app() -> None:
    """Tells you whether a SPICE transmission-line simulation is right.

    Exit codes: 0 pass, 1 fail, 2 bad input, 3 simulator error or inconclusive.
    """


@app.command()
@click.argument("decks", type=flags.PATH, nargs=-1, required=True, metavar="DECK...")
@flags.limits
@click.option("--waveform", type=flags.PATH, metavar="FILE", help="Judge this result file; do not run ngspice.")
@click.option("--column", multiple=True, metavar="PROBE=NAME", help="A probe's column in that file. Repeatable.")
@click.option("--plot", type=int, metavar="N", help="Which run in that file, from 1.")
@flags.reference
@click.option("--baseline", type=flags.PATH, metavar="FILE", help="Take the right answer from this stored run.")
@click.option("--update", is_flag=True, help="Store this run as the baseline.")
@flags.analysis
@flags.jobs
@flags.out
@flags.as_json
@flags.junit
def check(
    decks: list[Path], column: list[str], jobs: int | None, out: Path, as_json: bool, junit: Path | None, **given: Any
) -> None:
    """Judge your own decks."""
    from tlcompare.cli.output import Output
    from tlcompare.harness.checking import run_checks
    from tlcompare.harness.options import parse_options
    from tlcompare.harness.plan import Check, open_deck, parse_columns, plan_check

    choices = {key: given.pop(key) for key in ("analysis", "waveform", "plot", "baseline", "update")}
    request = Check(parse_options(**given), columns=parse_columns(column), **choices)
    planned = plan_check([open_deck(path) for path in decks], request)
    output = Output(out, as_json, junit)
    with output.progress(len(planned)) as advance:
        cases = run_checks(planned, jobs, advance)
    sys.exit(output.finish(cases, decks[0].name if len(decks) == 1 else f"{len(decks)} decks"))


@app.command()
@flags.suite
@flags.case
@flags.limits
@flags.jobs
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@click.option("--resume", is_flag=True, help="Keep the cases that an interrupted run left in --out.")
@flags.out
@flags.as_json
@flags.junit
def run(
    suite: Path | None, case: list[str], jobs: int | None, scheduler: str | None, resume: bool, **given: Any
) -> None:
    """Simulate a suite's matched cases, compare them with their analytic answers, and report."""
    from tlcompare.cli.output import Output
    from tlcompare.harness.checking import run_jobs
    from tlcompare.harness.execute import executor_for
    from tlcompare.harness.journal import JOURNAL_NAME, Journal
    from tlcompare.harness.options import parse_options
    from tlcompare.harness.suite.jobs import Selection
    from tlcompare.harness.suite.read import read_suite

    out, as_json, junit = (given.pop(key) for key in ("out", "as_json", "junit"))
    selection = Selection(read_suite(suite), case, parse_options(**given))
    output = Output(out, as_json, junit)
    try:
        with executor_for(selection.count, jobs, scheduler) as (executor, workers):
            journal = Journal(out / JOURNAL_NAME, resume)
            with output.progress(selection.count) as advance:
                run_jobs(selection, journal, executor, workers, advance)
    except KeyboardInterrupt:
        print("The same command with --resume keeps the finished cases.", file=sys.stderr)
        raise
    sys.exit(output.finish(journal, selection.suite.title))


@app.command()
@flags.suite
@flags.case
@flags.out
def generate(suite: Path | None, case: list[str], out: Path) -> None:
    """Write a suite's cases as .cir files, without running them."""
    from tlcompare.harness.options import Options
    from tlcompare.harness.suite import jobs, read

    count = jobs.generate(jobs.Selection(read.read_suite(suite), case, Options()), out)
    print(f"Wrote {count:,} decks to {out}")


@app.command()
@click.argument("deck", type=flags.PATH)
@click.option("--times", type=flags.PATH, metavar="FILE", help="At the times in this file's first column.")
@flags.probe
@flags.analysis
@click.option("--step", type=int, metavar="N", help="Which .step of the deck, from 1.")
def solve(deck: Path, times: Path | None, probe: list[str], analysis: str | None, step: int | None) -> None:
    """Print the analytic answer as CSV. Needs no ngspice."""
    from tlcompare.cli.solve import print_solution

    sys.exit(print_solution(deck, times, probe, analysis, step))


@app.command()
@click.argument("deck", type=flags.PATH)
@click.option("--write", type=flags.PATH, metavar="OUT", help="Save the tuned deck here.")
@flags.limits
@flags.reference
@click.option("--jobs", hidden=True, expose_value=False)  # accepted, but each trial depends on the last
@flags.out
@flags.as_json
def tune(deck: Path, write: Path | None, out: Path, as_json: bool, **given: Any) -> None:
    """Find the cheapest settings that meet the tolerance, and prove them by running them."""
    from tlcompare.cli.output import Output
    from tlcompare.cli.tune import tune_and_print
    from tlcompare.harness.options import parse_options

    sys.exit(tune_and_print(deck, write, parse_options(**given), Output(out, as_json, None)))


@app.command()
@click.option("--install", is_flag=True, help="Obtain libngspice if no working one is found.")
@click.option("--backports", is_flag=True, help="With --install: the newer one from Debian's backports.")
@click.option("--into", type=flags.PATH, metavar="DIR", help="With --install: unpack it here, beside any other.")
def doctor(install: bool, backports: bool, into: Path | None) -> None:
    """Find libngspice, describe it, and test it on a known answer."""
    from tlcompare.cli.doctor import examine

    sys.exit(examine(install, backports, into))
