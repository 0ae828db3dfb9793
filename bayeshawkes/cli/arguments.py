"""The commands and their flags. A flag that is not given is left to the library's default."""

import argparse
from typing import Any, NoReturn

from .. import __version__
from .reading_flags import reading_flags
from .terminal import tell

SAMPLING = "seed reference mark_effects gap_effect sampler draws chains max_evaluations"
BACKGROUND = "period harmonics local_clock trend drift"
SEARCHING = "auto rivals candidates depth strategy beam holdout max_refits screen grid eta jobs"
_ON: dict[str, Any] = {"action": "store_const", "const": True}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could turn ambiguous with the next flag.
        super().__init__(**options, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        tell(f"{self.prog}: error: {message}; see {self.prog} --help")
        self.exit(2)


def given(arguments: argparse.Namespace, names: str) -> dict[str, Any]:
    """The flags among `names` that the user set."""
    values = {name: getattr(arguments, name, None) for name in names.split()}
    return {name: value for name, value in values.items() if value is not None}


def _model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the model and its sampling").add_argument
    add("--period", action="append", help="a cycle in the background, as in day or 24h; repeatable")
    add("--harmonics", type=int, help="of each cycle (3)")
    add("--local-clock", **_ON, help="cycles follow changes to summer time")
    add("--drift", **_ON, help="a background that wanders")
    add("--trend", type=int, nargs="?", const=4, metavar="DEGREE", help="a polynomial trend (4)")
    add("--reference", type=float, help="the mark of an unscaled kernel (the smallest)")
    add("--mark-effects", choices=["shared", "each"], help="one for the kernel, or for each term")
    add("--gap-effect", **_ON, help="a factor by the time since the last event, as for a dead time")
    add("--prior", action="append", metavar='"NAME=Family(a=1, ...)"', help="repeatable")
    add("--seed", type=int, help="the same seed gives the same result")
    add("--sampler", choices=["auto", "batched", "nuts"])
    add("--draws", type=int, help="kept from each chain (500)")
    add("--chains", type=int, help="(4)")
    add("--max-evaluations", type=int, help="give up on convergence after this many (1000000)")


def _paper(parser: argparse.ArgumentParser) -> Any:
    add = parser.add_argument_group("the search").add_argument
    add("--depth", type=int, help="the most base kernels in a structure (2)")
    add("--grid", type=int, help="points in the paper's discretized estimate (50)")
    add("--eta", type=float, help="how much better the paper's next level must fit (1.2)")
    return add


def _searching(parser: argparse.ArgumentParser) -> None:
    add = _paper(parser)
    add("--auto", **_ON, help="search drifts, cycles, delays and other effects with the kernel")
    add("--no-rivals", action="store_const", const=False, dest="rivals", help="do not try them")
    add("--candidates", metavar="A,B,...", help="fit just these structures")
    add("--strategy", choices=["beam", "greedy", "paper"], help="how structures grow (beam)")
    add("--beam", type=int, help="leaders grown at each depth beyond two (3)")
    add("--holdout", type=float, help="the share to train on for the hold-out; 0 for none (0.8)")
    add("--max-refits", type=int, help="exact LOO refits for each contender (10)")
    add("--no-screen", action="store_const", const=False, dest="screen", help="drop no candidate")
    add("--jobs", type=int, help="worker processes (one for each core)")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="bayeshawkes", description="Find how events trigger each other.")
    parser.add_argument("--version", action="version", version=f"bayeshawkes {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, out: str | None, *groups: Any) -> Any:
        sub = commands.add_parser(name, help=purpose, description=purpose.capitalize() + ".")
        sub.add_argument("--json", action="store_true", help="print one JSON object")
        if out:
            sub.add_argument("--out", help=out)
        for group in groups:
            group(sub)
        return sub.add_argument

    table, saved = "a table of events, or - for standard input", "save the result here, as NetCDF"
    add = command("search", "rank candidate kernels", saved, reading_flags, _model, _searching)
    add("file", help=table)
    add("--report", metavar="HTML", help="write the report here")

    add = command("fit", "fit one kernel", saved, reading_flags, _model)
    add("file", help=table)
    add("--kernel", required=True, help='a structure, such as PWL or "EXP+PWL"')
    add("--report", metavar="HTML", help="write the report here")

    add = command(
        "decompose", "run the paper's method, with no sampling", saved, reading_flags, _paper
    )
    add("file", help=table)
    add("--quantile", type=float, help="the share of gaps within the horizon (0.99)")
    add("--horizon", help="the longest lag of the estimate")
    add("--seed", type=int, help="places rounded times inside their cells (0)")

    add = command("inspect", "show how a file is read", None, reading_flags)
    add("file", help=table)

    folder = "a folder for the results; a rerun resumes from it"
    add = command("batch", "search many sequences", folder, reading_flags, _model, _searching)
    add("files", nargs="+", help="tables of events")
    add("--group", metavar="COLUMN", help="search each group of this column on its own")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")

    add = command("forecast", "simulate onward from a saved result", "write the paths here, as CSV")
    add("file", help="a fit or a search saved with --out")
    add("--horizon", required=True, help="how far ahead, as in 30 or 12h")
    add("--paths", type=int, help="how many to simulate")
    add("--at-least", type=int, action="append", metavar="K", help="the chance of K or more events")
    add("--above", type=float, action="append", metavar="MARK", help="of an event above this mark")
    add("--sequence", help="the label of the sequence to continue (the last)")
    add("--seed", type=int)

    add = command("simulate", "write simulated events", "write them here, not to standard output")
    add("--kernel", required=True, help='with its values, as in "EXP(0.5, 1) + SQR(0.1, 2)"')
    add("--mu", type=float, required=True, help="the background rate")
    add("--end", type=float, required=True)
    add("--start", type=float)
    add("--seed", type=int)
    return parser
