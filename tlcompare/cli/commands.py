"""The commands' arguments. Each imports what it needs only when it runs, so `--help` is quick."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from tlcompare.cli import flags
from tlcompare.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
_REPORTS = Path("reports")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"tlcompare {__version__}")
        raise typer.Exit


@app.callback()
def _tlcompare(
    version: Annotated[bool, Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Tells you whether a SPICE transmission-line simulation is right.

    Exit codes: 0 pass, 1 fail, 2 bad input, 3 simulator error or inconclusive.
    """


@app.command()
def check(
    decks: Annotated[list[Path], Argument(metavar="DECK...", help="SPICE netlists.")],
    probe: flags.Probes = None,
    tol: flags.Tol = None,
    tol_between: flags.TolBetween = None,
    time_tol: flags.TimeTol = None,
    waveform: Annotated[Path | None, Option(metavar="FILE", help="Judge this result file; do not run ngspice.")] = None,
    column: Annotated[
        list[str] | None, Option(metavar="PROBE=NAME", help="A probe's column in that file. Repeatable.")
    ] = None,
    plot: Annotated[int | None, Option(metavar="N", help="Which run in that file, from 1.")] = None,
    reference: flags.Reference = None,
    baseline: Annotated[Path | None, Option(metavar="FILE", help="Take the right answer from this stored run.")] = None,
    update: Annotated[bool, Option("--update", help="Store this run as the baseline.")] = False,
    analysis: flags.Analysis = None,
    timeout: flags.Timeout = None,
    memory: flags.Memory = None,
    jobs: flags.Jobs = None,
    out: flags.Out = _REPORTS,
    json: flags.Json = False,
    junit: flags.Junit = None,
) -> None:
    """Judge your own decks."""
    from tlcompare.cli.output import Output
    from tlcompare.harness.checking import run_checks
    from tlcompare.harness.options import parse_options
    from tlcompare.harness.plan import Check, open_deck, parse_columns, plan_check

    options = parse_options(probe, tol, tol_between, time_tol, timeout, memory, reference)
    request = Check(options, analysis, waveform, parse_columns(column or []), plot, baseline, update)
    planned = plan_check([open_deck(path) for path in decks], request)
    output = Output(out, json, junit)
    with output.progress(len(planned)) as advance:
        cases = run_checks(planned, jobs, advance)
    raise typer.Exit(output.finish(cases, decks[0].name if len(decks) == 1 else f"{len(decks)} decks"))


@app.command()
def run(
    suite: flags.Suite = None,
    case: flags.Cases = None,
    probe: flags.Probes = None,
    tol: flags.Tol = None,
    tol_between: flags.TolBetween = None,
    time_tol: flags.TimeTol = None,
    timeout: flags.Timeout = None,
    memory: flags.Memory = None,
    jobs: flags.Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Keep the cases that an interrupted run left in --out.")] = False,
    out: flags.Out = _REPORTS,
    json: flags.Json = False,
    junit: flags.Junit = None,
) -> None:
    """Simulate a suite's matched cases, compare them with their analytic answers, and report."""
    from tlcompare.cli.output import Output
    from tlcompare.harness.checking import run_jobs
    from tlcompare.harness.execute import executor_for
    from tlcompare.harness.journal import JOURNAL_NAME, Journal
    from tlcompare.harness.options import parse_options
    from tlcompare.harness.suite.jobs import Selection
    from tlcompare.harness.suite.read import read_suite

    selection = Selection(
        read_suite(suite), case or [], parse_options(probe, tol, tol_between, time_tol, timeout, memory)
    )
    output = Output(out, json, junit)
    try:
        with executor_for(selection.count, jobs, scheduler) as (executor, workers):
            journal = Journal(out / JOURNAL_NAME, resume)
            with output.progress(selection.count) as advance:
                run_jobs(selection, journal, executor, workers, advance)
    except KeyboardInterrupt:
        print("Interrupted. The same command with --resume keeps the finished cases.", file=sys.stderr)
        raise typer.Exit(130) from None
    raise typer.Exit(output.finish(journal, selection.suite.title))


@app.command()
def generate(suite: flags.Suite = None, case: flags.Cases = None, out: flags.Out = _REPORTS) -> None:
    """Write a suite's cases as .cir files, without running them."""
    from tlcompare.harness.options import Options
    from tlcompare.harness.suite import jobs, read

    count = jobs.generate(jobs.Selection(read.read_suite(suite), case or [], Options()), out)
    print(f"Wrote {count:,} decks to {out}")


@app.command()
def solve(
    deck: Annotated[Path, Argument(metavar="DECK", help="A linear SPICE netlist.")],
    times: Annotated[Path | None, Option(metavar="FILE", help="At the times in this file's first column.")] = None,
    probe: flags.Probes = None,
    analysis: flags.Analysis = None,
    step: Annotated[int | None, Option(metavar="N", help="Which .step of the deck, from 1.")] = None,
) -> None:
    """Print the analytic answer as CSV. Needs no ngspice."""
    from tlcompare.cli.solve import print_solution

    raise typer.Exit(print_solution(deck, times, probe or [], analysis, step))


@app.command()
def tune(
    deck: Annotated[Path, Argument(metavar="DECK", help="A SPICE netlist with a .tran analysis.")],
    write: Annotated[Path | None, Option(metavar="OUT", help="Save the tuned deck here.")] = None,
    probe: flags.Probes = None,
    tol: flags.Tol = None,
    tol_between: flags.TolBetween = None,
    time_tol: flags.TimeTol = None,
    reference: flags.Reference = None,
    timeout: flags.Timeout = None,
    memory: flags.Memory = None,
    jobs: Annotated[int | None, Option(hidden=True)] = None,  # each trial depends on the last
    out: flags.Out = _REPORTS,
    json: flags.Json = False,
) -> None:
    """Find the cheapest settings that meet the tolerance, and prove them by running them."""
    from tlcompare.cli.output import Output
    from tlcompare.cli.tune import tune_and_print
    from tlcompare.harness.options import parse_options

    options = parse_options(probe, tol, tol_between, time_tol, timeout, memory, reference)
    raise typer.Exit(tune_and_print(deck, write, options, Output(out, json, None)))


@app.command()
def doctor(
    install: Annotated[bool, Option("--install", help="Obtain libngspice if no working one is found.")] = False,
    backports: Annotated[
        bool, Option("--backports", help="With --install: the newer one from Debian's backports.")
    ] = False,
    into: Annotated[
        Path | None, Option(metavar="DIR", help="With --install: unpack it here, beside any other.")
    ] = None,
) -> None:
    """Find libngspice, describe it, and test it on a known answer."""
    from tlcompare.cli.doctor import examine

    raise typer.Exit(examine(install, backports, into))
