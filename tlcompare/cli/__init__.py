"""The `tlcompare` command."""

import os
import sys


def main() -> None:
    from tlcompare.errors import InputError
    from tlcompare.ngspice.process import ONE_THREAD

    for name, value in ONE_THREAD.items():  # our matrices are small, and the cores are better spent on cases
        os.environ.setdefault(name, value)
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="replace")
    _warm_up(sys.argv[1:])
    from tlcompare.cli.commands import app

    try:
        app(prog_name="tlcompare")
    except InputError as problem:
        print(f"tlcompare: {''.join(c if c.isprintable() else '?' for c in str(problem))}", file=sys.stderr)
        sys.exit(2)


def _warm_up(arguments: list[str]) -> None:
    """Let ngspice load on another core while this process imports the rest."""
    if arguments[:1] in (["check"], ["tune"]) and not any(
        word.startswith(("--help", "--waveform")) for word in arguments
    ):
        from tlcompare.ngspice.simulator import thread_simulator

        thread_simulator().warm_up()
