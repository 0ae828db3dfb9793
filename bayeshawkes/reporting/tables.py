"""The report's tables, as text cells that the page escapes."""

from dataclasses import dataclass, field

import pandas as pd

from ..events import Events
from ..events.messages import printable
from ..inference import Fit
from ..phrases import duration, in_cells, natural, number, odds_with_their_side
from ..prediction.check import Check
from ..prediction.ensemble import best_fit
from ..prediction.forecast import Forecast
from ..seismology.aftershocks import in_words
from ..selection import Search
from ..selection.kernel_moves import STRONG

#: The heading and the format of each column that a table may show.
_COLUMNS = {
    "mean": ("mean", ".4g"),
    "median": ("median", ".4g"),
    "sd": ("SD", ".3g"),
    "statistic": ("statistic", ".3g"),
    "low": ("5%", ".4g"),
    "high": ("95%", ".4g"),
    "p_value": ("p", ".3g"),
    "elpd": ("ELPD", ",.1f"),
    "elpd_diff": ("behind", ",.1f"),
    "dse": ("SE", ".1f"),
    "probability": ("probability", ".2f"),
    "weight": ("weight", ".2f"),
    "holdout": ("hold-out", ",.1f"),
    "branching_ratio": ("branching", ".2f"),
    "pareto_k": ("Pareto k", ".2f"),
}
#: Whether the chains converged comes straight after the estimate, where no screen cuts it off.
_CHAINS = {"r_hat": ("R-hat", ".3f"), "ess_bulk": ("ESS", ",.0f")}
_PARAMETERS = {"mean": _COLUMNS["mean"]} | _CHAINS | _COLUMNS
_CANDIDATES = {"probability": _COLUMNS["probability"]} | _CHAINS | _COLUMNS
_STEPS = {
    "odds": ("odds", ""),
    "branching_ratio_before": ("ratio without", ".2f"),
    "branching_ratio": ("with", ".2f"),
}


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[list[str]]
    #: A word about some rows, by their first cell.
    notes: dict[str, str] = field(default_factory=dict)


def as_table(
    frame: pd.DataFrame,
    index: str,
    notes: dict[str, str] | None = None,
    form: str = "",
    layout: dict[str, tuple[str, str]] = _COLUMNS,
) -> Table:
    """The columns of `layout` that the frame has, each with its heading and format there."""
    columns = [name for name in layout if name in frame and frame[name].notna().any()]
    forms = {name: form or layout[name][1] for name in columns}
    rows = [
        [str(label), *("" if pd.isna(row[c]) else format(row[c], forms[c]) for c in columns)]
        for label, row in frame.iterrows()
    ]
    return Table([index, *(layout[name][0] for name in columns)], rows, notes or {})


def all_tables(result: Fit | Search, checked: Check, outlook: Forecast) -> dict[str, Table]:
    fit = best_fit(result)
    outcomes = {test: "pass" if passed else "fail" for test, passed in checked.table.passed.items()}
    counts = outlook.over_time(5)
    ahead = outlook.ahead(5)
    span, unit = natural(ahead[0], fit.events.unit)
    counts.index = [number(span * x / ahead[0], 3) for x in ahead]
    few = counts["mean"].min() < 5
    found = {
        "forecast": as_table(counts, f"{unit}s ahead", form=",.1f" if few else ",.0f"),
        "parameters": as_table(fit.brief_table, "parameter", layout=_PARAMETERS),
        "check": as_table(checked.table, "test", outcomes),
    }
    if len(fit.rate_ratios):
        found["ratios"] = as_table(fit.rate_ratios, "covariate")
    if isinstance(result, Search):
        notes = dict.fromkeys(result.indistinguishable, "improbable")
        notes |= dict.fromkeys(result.close, "as good") | {result.choice: "chosen"}
        for name, note in result.table.note[result.table.note != ""].items():
            notes[name] = f"{notes[name]}, {note}" if name in notes else note
        found["candidates"] = as_table(result.weighed, "kernel", notes, layout=_CANDIDATES)
        if result.tried:
            notes = {
                x.effect: "kept" if x.kept else "left out"
                for x in result.tried
                if x.kept or x.gain > STRONG
            }
            found["steps"] = steps_table(result.steps.set_index("effect"), "effect", notes)
    return found


def steps_table(steps: pd.DataFrame, index: str, notes: dict[str, str]) -> Table:
    """The effects that a search tried, with their gains as odds."""
    shown = steps.assign(odds=[odds_with_their_side(gain) for gain in steps.gain])
    return as_table(shown, index, notes, layout=_STEPS)


def by_magnitude(frame: pd.DataFrame) -> Table:
    """A forecast's `aftershock_table`, with a column for each window."""
    cells = in_words(frame)
    return Table(["magnitude", *cells.columns], [[name, *row] for name, row in cells.iterrows()])


def record_facts(events: Events) -> dict[str, str]:
    """What was observed, for the head of a page."""
    several = f" in {len(events.sequences):,} sequences" if len(events.sequences) > 1 else ""
    found = {"Events": f"{len(events):,}{several}{in_cells(events)}"}
    found["Observed for"] = duration(events.duration, events.unit)
    if events.dated:
        form = "%Y-%m-%d" + " %H:%M" * (events.end - events.start < events.to_span("60 days"))
        found["Window"] = " to ".join(events.to_dates([events.start, events.end]).strftime(form))
    if where := events.source.get("options", {}).get("where"):
        found["Selection"] = printable(where if isinstance(where, str) else ", ".join(where))
    return found


def facts(fit: Fit) -> dict[str, str]:
    """What was fitted, for the head of the page."""
    events = fit.events
    found = record_facts(events) | {"Kernel": fit.name}
    if fit.specification.effects.productivity:
        found["Mark"] = (
            f"{events.source.get('mark') or 'given'}, from {fit.specification.effects.reference:g}"
        )
    if not fit.specification.background.constant:
        found["Background"] = fit.specification.background.name
    if fit.specification.effects.no_background:
        found["Background"] = "none"
    if fit.specification.excitation_range:
        found["On the excitation"] = fit.specification.effects.excitation.name
    if fit.specification.effects.boundaries:
        found["Gap factor"] = (
            f"up to {duration(fit.specification.effects.boundaries[-1], events.unit)}"
        )
    return found
