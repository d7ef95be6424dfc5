"""The `tlcompare` command."""

import gc
import os
import sys

_INTERRUPTED = 130


def main() -> None:
    from tlcompare.ngspice.process import ONE_THREAD

    for name, value in ONE_THREAD.items():  # our matrices are small, and the cores are better spent on cases
        os.environ.setdefault(name, value)
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="replace")
    gc.set_threshold(50_000)  # importing makes many objects and no garbage
    _warm_up(sys.argv[1:])
    import click

    from tlcompare.cli.commands import app
    from tlcompare.errors import InputError, printable

    try:
        app(prog_name="tlcompare", standalone_mode=False)
    except InputError as problem:
        print(f"tlcompare: {printable(str(problem))}", file=sys.stderr)
        sys.exit(2)
    except click.ClickException as problem:
        problem.show()
        sys.exit(2)
    except click.Abort:
        sys.exit(_INTERRUPTED)


def _warm_up(arguments: list[str]) -> None:
    """Let ngspice load on another core while this process imports the rest."""
    if arguments[:1] in (["check"], ["tune"]) and not any(
        a.startswith(("-h", "--help", "--waveform")) for a in arguments
    ):
        from tlcompare.ngspice.simulator import thread_simulator

        thread_simulator().warm_up()
