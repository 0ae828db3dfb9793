"""The commands and their flags. A flag that is not given is left to the library's default."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from .. import __version__
from .effect_flags import covariate_flags, excitation_flags
from .reading_flags import reading_flags
from .terminal import tell

SAMPLING = (
    "seed reference mark_effects gap_effect stationary reach shocks completeness space sampler "
    "draws chains max_evaluations"
)
BACKGROUND = "period harmonics local_clock trend drift by_sequence"
SEARCHING = "auto rivals candidates depth strategy beam holdout max_refits screen grid eta jobs"
LINKS = "auto inhibition forbid require link_probability candidates depth jobs scheduler"
MAGNITUDES = "gutenberg_richter max_magnitude b_value magnitude_step"
PATHS = "paths max_events widen"
CSEP = "longitude latitude depth origin"
_ON: dict[str, Any] = {"action": "store_const", "const": True}
_EITHER: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
_PAIRS = ("--forbid", "--require")
#: Put before a type's name, so that one with a leading dash is no flag. No argument can hold it.
_SHIELD = "\0"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could turn ambiguous with the next flag.
        super().__init__(**options, allow_abbrev=False)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if args is not None and self.prog.endswith(" network"):
            args = list(args)
            for index, word in enumerate(args):
                if word in _PAIRS:
                    names = slice(index + 1, index + 3)
                    args[names] = [_SHIELD + name for name in args[names]]
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        tell(f"{self.prog}: error: {message}; see {self.prog} --help")
        self.exit(2)


def given(arguments: argparse.Namespace, names: str) -> dict[str, Any]:
    """The flags among `names` that the user set."""
    values = {name: getattr(arguments, name, None) for name in names.split()}
    return {name: value for name, value in values.items() if value is not None}


def _backgrounds(add: Callable[..., object]) -> None:
    add("--period", action="append", help="a cycle in the background, as in day or 24h; repeatable")
    add("--harmonics", type=int, help="of each cycle (3)")
    add("--local-clock", **_EITHER, help="cycles follow summer time (those of a day or a week)")
    add("--drift", **_ON, help="a background that wanders")
    add("--by-sequence", **_ON, help="a level of the background for each sequence")
    add("--by-weekday", **_ON, help="a level of the whole rate for each day of the week")
    add("--trend", type=int, nargs="?", const=4, metavar="DEGREE", help="a polynomial trend (4)")
    add("--reference", type=float, help="the mark of an unscaled kernel (the smallest)")
    covariate_flags(
        add, "a table of them: a fit puts them on the background, and a search tries each"
    )


def _sampling(add: Callable[..., object]) -> None:
    add(
        "--prior",
        action="append",
        metavar='"NAME=Family(a=1, ...)"',
        help="or NAME=NUMBER, which fixes it; repeatable",
    )
    add("--seed", type=int, help="the same seed gives the same result")
    add("--draws", type=int, help="kept from each chain (500)")
    add("--chains", type=int, help="(4)")
    add("--max-evaluations", type=int, help="give up on convergence after this many (1000000)")


def _model(parser: argparse.ArgumentParser) -> None:
    _backgrounds(add := parser.add_argument_group("the model and its sampling").add_argument)
    add("--mark-effects", choices=["shared", "each"], help="one for the kernel, or for each term")
    add("--gap-effect", **_ON, help="a factor by the time since the last event, as for a dead time")
    excitation_flags(add)
    add("--stationary", **_EITHER, help="keep the branching ratio below 1 (on)")
    add("--reach", metavar="LENGTH", help="without that, the longest lag that the ratio counts")
    add("--shocks", type=_parts, metavar="TIME,...", help="events with a productivity of their own")
    add("--completeness", **_EITHER, help="allow for the earthquakes that a catalog misses (on)")
    add("--space", metavar="SHAPE", help="with --location: EXP, PWL, SQR or SNS (PWL, or searched)")
    add("--no-space", action="store_const", const=False, dest="space", help="model the times alone")
    add("--map", **_ON, help="a background that is uneven in space")
    _sampling(add)
    add("--sampler", choices=["auto", "batched", "nuts"])


def _network(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the links").add_argument
    add(
        "--auto", **_EITHER, help="try drifts, cycles and other effects that can pose as links (on)"
    )
    add("--inhibition", **_EITHER, help="try whether one type holds another down (as --auto)")
    for flag, verb in zip(_PAIRS, ("cannot", "must"), strict=True):
        pair: dict[str, Any] = {"nargs": 2, "metavar": ("SOURCE", "TARGET"), "type": _name}
        add(flag, action="append", **pair, help=f"a link that {verb} exist; repeatable")
    add("--link-probability", type=float, metavar="P", help="before the data (2 / types, to 0.2)")
    add("--candidates", type=_parts, metavar="A,B,...", help="the only structures for a link")
    add("--depth", type=int, help="the most base kernels in a link (2)")
    group = parser.add_argument_group("each target's model and its sampling")
    _backgrounds(group.add_argument)
    add = group.add_mutually_exclusive_group().add_argument
    add("--gap-effect", **_ON, help="a factor by the time since the target's own last event")
    typed: dict[str, Any] = {"action": "store_const", "const": "type", "dest": "gap_effect"}
    add("--gap-by-type", **typed, help="one by the last event's type, and the time since it")
    _sampling(group.add_argument)
    add = parser.add_argument_group("running, and what is written").add_argument
    add("--jobs", type=int, help="worker processes (one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--resume", metavar="FOLDER", help="keep each target here, so that a rerun resumes")
    add("--edges", metavar="CSV", help="write a row for each ordered pair here")
    add("--report", metavar="HTML", help="write the report here")


def _outbreak(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the outbreak").add_argument
    add("--serial-interval", type=_parts, required=True, metavar="MEAN,SD", help="in days")
    add("--kernel", help="the serial interval's law: GAMMA or LOGNORMAL (GAMMA)")
    add("--by-weekday", **_ON, help="a level of reporting for each day of the week")
    add("--horizon", help="of the forecast (14 days)")
    add("--ratios", metavar="CSV", help="write R for each day here")
    add("--report", metavar="HTML", help="write the report here")
    _sampling(add)


def _paths(add: Callable[..., object]) -> None:
    add("--paths", type=int, help="how many to simulate (1000)")
    add("--max-events", type=int, help="a path stops at this many (10000000 / paths)")
    add("--widen", **_EITHER, help="to the spread of past counts (on)")


def _aftershocks(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the forecast").add_argument
    add("--mainshock", metavar="TIME", help="its time (that of the largest earthquake)")
    add("--horizon", default="1 year", help="how far ahead (1 year)")
    _paths(add)
    add("--plot", metavar="IMAGE", help="draw the chances by magnitude here, as PNG, SVG or PDF")
    add("--report", metavar="HTML", help="write the report here")


def _backtest(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the backtest").add_argument
    add("--horizon", required=True, help="of each forecast, as in 30 or 12h")
    add(
        "--origins", type=_parts, metavar="A,B,...", help="its starts (up to 10, in the later half)"
    )
    models = "kernels, search or aftershocks; each is fitted afresh at every origin (search)"
    add("--models", type=_parts, default=["search"], metavar="A,B,...", help=models)
    _paths(add)
    add(
        "--plot", metavar="IMAGE", help="draw the forecasts and the counts here, as PNG, SVG or PDF"
    )


def _name(text: str) -> str:
    return text.removeprefix(_SHIELD)


def _paper(parser: argparse.ArgumentParser) -> Callable[..., object]:
    add = parser.add_argument_group("the search").add_argument
    add("--depth", type=int, help="the most base kernels in a structure (2)")
    add("--grid", type=int, help="points in the paper's discretized estimate (50)")
    add("--eta", type=float, help="how much better the paper's next level must fit (1.2)")
    return add


def _searching(parser: argparse.ArgumentParser) -> None:
    add = _paper(parser)
    add("--auto", **_EITHER, help="search effects with the kernel (on); off is the paper's model")
    add(
        "--no-rivals",
        action="store_const",
        const=False,
        dest="rivals",
        help="with --no-auto, try none",
    )
    add("--candidates", metavar="A,B,...", help="fit just these structures")
    add("--strategy", choices=["beam", "greedy", "paper"], help="how structures grow (beam)")
    add("--beam", type=int, help="leaders grown at each depth beyond two (3)")
    add("--holdout", type=float, help="the share to train on for the hold-out; 0 for none (0.8)")
    add("--max-refits", type=int, help="exact LOO refits for each contender (10)")
    add("--no-screen", action="store_const", const=False, dest="screen", help="drop no candidate")
    add("--jobs", type=int, help="worker processes (one for each core)")


def _reporting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the report").add_argument
    add("--report", metavar="HTML", help="write the report here")
    add("--max-magnitude", type=float, metavar="M", help="of its aftershock table (8 or more)")


def _earthquakes(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("earthquakes").add_argument
    add("--gutenberg-richter", **_EITHER, help="draw marks from that law (on for magnitudes)")
    add("--max-magnitude", type=float, metavar="M", help="(8, or the largest observed plus 1)")
    add("--b-value", type=_numbers, metavar="B[,SD]", help="in place of the catalog's")
    add("--magnitude-step", type=float, metavar="STEP", help="their rounding; 0 for none")
    add("--magnitudes", type=_numbers, metavar="M,M,...", help="the rows of the table (3 to 7)")
    add("--windows", type=_parts, metavar="A,B,...", help="its columns (day,week,month,year)")
    add("--csep", metavar="CSV", help="write the paths here, as a catalog forecast for pyCSEP")
    for name in ("longitude", "latitude", "depth"):
        add(f"--{name}", type=float, help="of every event in that file (nan)")
    add("--origin", metavar="DATE", help="of time 0 in that file, if times are plain numbers")


def _parts(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def _moment(text: str) -> float | str:
    """Return a number, or else what may be a date."""
    try:
        return float(text)
    except ValueError:
        return text


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in _parts(text)]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers with commas between") from None


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="bayeshawkes", description="Find how events trigger each other.")
    parser.add_argument("--version", action="version", version=f"bayeshawkes {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, out: str | None, *groups: Callable[..., object]) -> Any:
        sentence = f"{purpose[0].upper()}{purpose[1:]}."
        sub = commands.add_parser(name, help=purpose, description=sentence)
        sub.add_argument("--json", action="store_true", help="print one JSON object")
        if out:
            sub.add_argument("--out", help=out)
            sub.add_argument(
                "--overwrite", action="store_true", help="replace files that it did not write"
            )
        for group in groups:
            group(sub)
        return sub.add_argument

    table, saved = "a table of events, or - for standard input", "save the result here, as NetCDF"
    groups: tuple[Callable[..., object], ...] = reading_flags, _model, _searching, _reporting
    add = command("search", "rank candidate kernels", saved, *groups)
    add("file", help=table)

    add = command("fit", "fit one kernel", saved, reading_flags, _model, _reporting)
    add("file", help=table)
    add("--kernel", required=True, help='a structure, such as PWL or "EXP+PWL"')

    add = command(
        "decompose", "run the paper's method, with no sampling", saved, reading_flags, _paper
    )
    add("file", help=table)
    add("--quantile", type=float, help="the share of gaps within the horizon (0.99)")
    add("--horizon", help="the longest lag of the estimate")
    add("--seed", type=int, help="for --ties spread (0)")

    add = command("network", "find which types trigger which", saved, reading_flags, _network)
    add("file", help=f"{table}; --type names its column of types")

    rows = "write a row for each ordered pair here, as CSV"
    add = command("connections", "find direct connections, such as synapses", rows, reading_flags)
    add("file", help=f"{table}; --type names its column of types")
    add("--within", required=True, metavar="LENGTH", help="the longest delay, as in 10ms")
    add("--link-probability", type=float, metavar="P", help="before the data (2 / types, to 0.2)")

    add = command("outbreak", "estimate an epidemic's R over time", saved, reading_flags, _outbreak)
    add("file", help="daily cases or a line list, or - for standard input")

    groups = reading_flags, _aftershocks, _earthquakes, _model
    add = command("aftershocks", "forecast the aftershocks of an earthquake", saved, *groups)
    add("file", help="a catalog of its surroundings, or - for standard input")

    rows = "write a row for each forecast here, as CSV"
    add = command(
        "backtest", "forecast what is already known", rows, reading_flags, _backtest, _model
    )
    add("file", help=table)

    add = command("inspect", "show how a file is read", None, reading_flags)
    add("file", help=table)

    folder = "a folder for the results; a rerun resumes from it"
    add = command("batch", "search many sequences", folder, reading_flags, _model, _searching)
    add("files", nargs="+", help="tables of events")
    add("--group", metavar="COLUMN", help="search each group of this column on its own")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")

    paths = "write the paths here, as CSV"
    add = command("forecast", "simulate onward from a saved result", paths, _earthquakes)
    add("file", help="a fit, a search or a network saved with --out")
    add("--horizon", required=True, help="how far ahead, as in 30 or 12h")
    _paths(add)
    add("--events", metavar="FILE", help="continue these, read as the fitted ones were")
    add("--start", help="of their window")
    add("--end", help="of their window, which is when the forecast starts")
    add("--at-least", type=int, action="append", metavar="K", help="the chance of K or more events")
    add("--above", type=float, action="append", metavar="MARK", help="of an event above this mark")
    add("--type", metavar="NAME", help="of a network: count this type of event alone")
    covariate_flags(add, "a table of their future values")
    add("--weights", choices=["probability", "stacking"], help="of a search's candidates")
    add("--sequence", help="the label of the sequence to continue (the last)")
    add("--seed", type=int)

    add = command("parents", "say which event triggered which", "write all the pairs here, as CSV")
    add("file", help="a fit, a search or a network saved with --out")
    add("--min-probability", type=float, metavar="P", help="leave out less probable ones (0.0001)")

    add = command("simulate", "write simulated events", "write them here, not to standard output")
    add("--kernel", help='with its values, as in "EXP(0.5, 1) + SQR(0.1, 2)"')
    add("--mu", type=float, help="the background rate")
    add("--marks", type=_numbers, metavar="M,M,...", help="each event's mark is one of these")
    add("--mark-effect", type=float, help="the log of what a unit of the mark multiplies by")
    add("--reference", type=float, metavar="MARK", help="the mark that the kernel belongs to")
    shock = {"nargs": 2, "type": float, "action": "append", "metavar": ("TIME", "OFFSPRING")}
    add("--shock", dest="given_shocks", **shock, help="an event with its own offspring; repeatable")
    add("--fit", dest="file", metavar="FILE", help="in place of those, a saved fit or search")
    add("--end", type=_moment, help="of the window; a fit has its own")
    add("--start", type=_moment)
    add("--max-events", type=int, help="stop with an error beyond this many (10000000)")
    add("--seed", type=int)
    return parser
