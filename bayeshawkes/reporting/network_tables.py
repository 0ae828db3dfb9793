"""The tables of a network's report."""

import pandas as pd

from ..phrases import duration, durations
from ..plots.canvas import POSSIBLE
from ..prediction.check import NetworkCheck
from ..prediction.forecast import Forecast
from ..selection import Network
from .tables import Table, as_table, record_facts, steps_table

_SYMBOLS = {
    "nanosecond": "ns",
    "microsecond": "µs",
    "millisecond": "ms",
    "second": "s",
    "minute": "min",
}
_BOUNDS = {"low": ("5%", ".3f"), "high": ("95%", ".3f")}
_EVENTS = {"events": ("events", ",.0f")}
_LINKS = {
    "probability": ("probability", ".2f"),
    "branching_ratio": ("branching", ".3f"),
    **_BOUNDS,
    "kernel": ("kernel", ""),
    "kernel_probability": ("its probability", ".2f"),
    "typical": ("typical lag", ""),
    "between": ("90% interval", ""),
    "directed": ("directed", ".2f"),
}
_DRIVERS = {**_EVENTS, "descendants": ("sets off", ".3f"), **_BOUNDS, "share": ("origin of", ".1%")}
_COUNTS = {
    "mean": ("mean", ",.1f"),
    "median": ("median", ",.0f"),
    "low": ("5%", ",.0f"),
    "high": ("95%", ",.0f"),
    "probability": ("at least one", ".2f"),
}
_CHECK = {
    **_EVENTS,
    "distance": ("distance", ".3f"),
    "distribution": ("p, distribution", ".3g"),
    "independence": ("p, independence", ".3g"),
}
_FITS = {
    "r_hat": ("R-hat", ".3f"),
    "ess": ("ESS", ",.0f"),
    **_EVENTS,
    "links": ("links in", ".0f"),
    "share": ("share triggered", ".2f"),
    "effects": ("effects", ""),
}


def network_facts(network: Network) -> dict[str, str]:
    return record_facts(network.events) | {
        "Types": f"{len(network.types):,}",
        "Links": f"{len(network.links):,}",
        "Spectral radius": f"{network.spectral_radius.mean():.2f}",
    }


def network_tables(network: Network, checked: NetworkCheck, outlook: Forecast) -> dict[str, Table]:
    tests = checked.table
    outcomes = {name: "pass" if passed else "fail" for name, passed in tests.passed.items()}
    return {
        "links": _links(network),
        "inhibitions": _inhibitions(network),
        "drivers": as_table(network.drivers, "type", layout=_DRIVERS),
        "steps": _steps(network),
        "forecast": as_table(outlook.by_type, "type", layout=_COUNTS),
        "check": as_table(tests, "type", outcomes, layout=_CHECK),
        "fits": _fits(network),
    }


def _brief(text: str) -> str:
    return " ".join(_SYMBOLS.get(word.removesuffix("s"), word) for word in text.split(" "))


def _links(network: Network) -> Table:
    edges, unit = network.edges, network.events.unit
    links = network.links.assign(
        typical=[_brief(duration(lag, unit)) for lag in network.links.lag],
        between=[
            _brief(durations(x.lag_low, x.lag_high, unit)) for x in network.links.itertuples()
        ],
    )
    possible = edges[edges.kernel.isna() & (edges.probability >= POSSIBLE)]
    shown = pd.concat([links, possible.sort_values("probability", ascending=False)])
    shown.index = [f"{x.source} → {x.target}" for x in shown.itertuples()]
    notes = dict.fromkeys(shown.index[len(links) :], "left out")
    notes |= {" → ".join(pair): "required" for pair in network.options["require"]}
    return as_table(shown, "source → target", notes, layout=_LINKS)


def _inhibitions(network: Network) -> Table:
    shown = network.inhibitions
    lasts = [_brief(duration(lag, network.events.unit)) for lag in shown.lag]
    shown = shown.assign(lasts=lasts).set_axis(
        [f"{x.source} ⊣ {x.target}" for x in shown.itertuples()]
    )
    layout = {"probability": ("probability", ".2f"), "factor": ("factor", ".3f"), **_BOUNDS}
    return as_table(shown, "source ⊣ target", layout=layout | {"lasts": ("lasts", "")})


def _steps(network: Network) -> Table:
    steps = network.steps
    steps.index = [f"{x.target}: {x.effect}" for x in steps.itertuples()]
    notes = {label: "kept" for label, kept in steps.kept.items() if kept}
    return steps_table(steps, "target: effect", notes)


def _fits(network: Network) -> Table:
    rows = {
        name: {
            "links": len(fit.specification.structure.links),
            "share": fit.draws["branching_ratio"].mean(),
            "effects": ", ".join(fit.specification.effects.labels) or None,
            "r_hat": fit.r_hat,
            "ess": fit.ess_bulk,
        }
        for name, fit in network.fits.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(list(network.types))
    notes = {name: "did not converge" for name, fit in network.fits.items() if not fit.converged}
    table["events"] = network.drivers.events
    return as_table(table, "target", notes | network.skipped, layout=_FITS)
