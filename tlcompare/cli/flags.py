"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Suite = Annotated[Path | None, Argument(metavar="[SUITE.toml]", help="A suite file; the built-in suite by default.")]
Cases = Annotated[
    list[str] | None, Option("--case", metavar="NAME", help="Only this case or group; * is a wildcard. Repeatable.")
]
Probes = Annotated[
    list[str] | None,
    Option(
        "--probe", metavar="PROBE", help="v(out), v(a,b), i(v1) or v(t1@0.3). Repeatable. By default, all line ends."
    ),
]
Tol = Annotated[str | None, Option(metavar="1%", help="Allowed error at the samples: a share of the swing, or 5mV.")]
TolBetween = Annotated[str | None, Option(metavar="5%", help="Allowed error on the lines between samples.")]
TimeTol = Annotated[str | None, Option(metavar="0", help="Allowed shift in time, such as 10p.")]
Timeout = Annotated[float | None, Option(metavar="60", help="Seconds that ngspice may take on one case.")]
Memory = Annotated[float | None, Option(metavar="1024", help="Megabytes that ngspice may take on one case.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Cases at a time. By default, one a core.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write into.")]
Json = Annotated[bool, Option("--json", help="Print the results as JSON, and all else on stderr.")]
Junit = Annotated[Path | None, Option(metavar="FILE", help="Also write the results as JUnit XML.")]
Reference = Annotated[Path | None, Option(metavar="DECK", help="Take the right answer from this ideal deck.")]
Analysis = Annotated[
    str | None, Option(metavar="CARD", help="Use this analysis, such as '.tran 10p 20n', not the deck's.")
]
