"""The outcome of a search over the links among several types of event: a plain value."""

from __future__ import annotations

from dataclasses import asdict, dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd

from ..aliases import Json, Label, Moment
from ..effects.precedence import unordered_pairs
from ..events import Events
from ..events.messages import printable, quote
from ..events.target_type import as_pair, type_counts
from ..inference import INTERVAL, Fit, Settings
from ..inference.display import Displayed, Sections
from ..kernels import NO_EXCITATION, Kernel, Sum
from ..models.defaults import MIN_EVENTS
from ..notices import Notice, gravest_first
from ..phrases import interval, joined
from ..prediction.ensemble import some_kernels
from ..prediction.system import System
from ..prediction.time_scales import arrival_lags, record_length
from .direction import direction_probability
from .steps import Step
from .target import Target

#: The most links that a network displays.
_SHOWN = 40
#: A branching ratio above this presses against 1, if over a twentieth of the posterior is there.
NEAR_ONE = 0.97


@dataclass(frozen=True, eq=False, repr=False)
class Network(System, Displayed):
    """Which types of event trigger which, in what shape, and how surely.

    Attributes
    ----------
    edges : pandas.DataFrame
        A row for each ordered pair: its ``source`` and ``target``, the ``probability`` that a link
        exists, and its ``branching_ratio`` with a 90% interval from ``low`` to ``high``, which
        allows for there being none. Links that are more probable than not are in the model, and
        also have a ``kernel`` with its ``kernel_probability``, and the ``lag`` by which half of the
        triggered events have come, from ``lag_low`` to ``lag_high``. ``directed`` is the
        probability that such a link runs one way in time, which one from a hidden common cause does
        not. Where inhibition was tried, a pair has its ``inhibition_probability``. Above a half,
        the target's rate is multiplied by ``inhibition_factor`` for ``inhibition_lag`` after each
        event of the source.
    inhibitions : pandas.DataFrame
        Those pairs, strongest first, with a 90% interval of the factor from ``low`` to ``high``.
    links : pandas.DataFrame
        The rows of `edges` that are in the model, strongest first.
    matrix : pandas.DataFrame
        The branching ratios, with a row for each source and a column for each target.
    spectral_radius : ndarray
        Its posterior draws, all below 1.
    drivers : pandas.DataFrame
        By type: the events of all types that one of it leads to, directly or not
        (the median ``descendants``, from ``low`` to ``high``), and the ``share`` of all events that
        go back to one of it that nothing triggered.
    fits : dict of Fit
        By target, each with its PyMC ``model`` and its ``idata`` for ArviZ.
    steps : pandas.DataFrame
        Each effect tried for each ``target``, as for a search.
    unobserved : dict
        For each type that has any, the silences that were taken as unobserved, as (start, end).
    skipped : dict of Notice
        Why a type has no fit. It may still trigger others, and is itself given a constant rate.
    types : tuple of str
    events : Events
    converged : bool
    warnings : list of Notice
    """

    events: Events
    targets: dict[str, Target]
    skipped: dict[str, Notice]
    settings: Settings
    #: The search's own arguments.
    options: Json

    @cached_property
    def fits(self) -> dict[str, Fit]:  # type: ignore[override]
        return {name: target.fit for name, target in self.targets.items()}

    @property
    def unobserved(self) -> dict[str, list[tuple[Moment, Moment]]]:
        return {name: spans for name, fit in self.fits.items() if (spans := fit.unobserved)}

    def kernel(self, source: Label, target: Label) -> Kernel:
        """One link's kernel for the average event, with 200 posterior draws of each parameter."""
        source, target = as_pair(self.events, (source, target), "kernel")
        if (source, target) not in self.link_ratios:
            return NO_EXCITATION
        pairs = zip(
            self._kernels[target].terms,
            self.fits[target].specification.structure.sources,
            strict=True,
        )
        return Sum(tuple(term for term, name in pairs if name == source))

    @cached_property
    def _counts(self) -> dict[str, int]:
        return dict(zip(self.types, type_counts(self.events).tolist(), strict=True))

    @cached_property
    def _kernels(self) -> dict[str, Kernel]:
        return {name: some_kernels(fit) for name, fit in self.fits.items()}

    @cached_property
    def edges(self) -> pd.DataFrame:
        rows = [self._pair(source, target) for source in self.types for target in self.types]
        columns = "source target probability kernel branching_ratio low high lag lag_low lag_high"
        table = pd.DataFrame(rows, columns=[*columns.split(), "kernel_probability", "directed"])
        pairs = pd.MultiIndex.from_frame(table[["source", "target"]])
        table["inhibition_probability"] = [
            self.targets[b].inhibitors.get(a, np.nan) if b in self.targets else np.nan
            for a, b in pairs
        ]
        found = self.inhibitions.set_index(["source", "target"]).reindex(pairs)
        table[["inhibition_factor", "inhibition_lag"]] = found[["factor", "lag"]].to_numpy(float)
        if self.converged:
            return table
        return table.assign(
            converged=[name not in self.fits or self.fits[name].converged for name in table.target]
        )

    @cached_property
    def inhibitions(self) -> pd.DataFrame:
        rows = []
        for name, target in self.targets.items():
            if inhibition := target.fit.specification.effects.inhibition:
                factors = target.fit.draws[inhibition.prefix].T
                for source, lag, own in zip(
                    inhibition.sources, inhibition.lags, factors, strict=True
                ):
                    summary = own.mean(), *np.quantile(own, INTERVAL)
                    rows.append([source, name, target.inhibitors[source], *summary, lag])
        columns = ["source", "target", "probability", "factor", "low", "high", "lag"]
        return pd.DataFrame(rows, columns=columns).sort_values("factor", ignore_index=True)

    def _pair(self, source: str, target: str) -> Json:
        row: Json = {"source": source, "target": target}
        if target not in self.targets:
            return row
        if not (verdict := self.targets[target].verdicts.get(source)):  # it was forbidden
            return row | dict.fromkeys(["probability", "branching_ratio", "low", "high"], 0.0)
        chance, ratios = verdict.probability, self.link_ratios.get((source, target), verdict.ratios)
        if self._counts[source] < MIN_EVENTS:  # the fit's flat prior would be all that spoke
            ratios = verdict.ratios if (source, target) in self.link_ratios else np.full(1, np.nan)
        # The rest of the probability is that of a ratio of zero.
        levels = 1 - (1 - np.array(INTERVAL)) / max(chance, 1e-300)
        low, high = np.quantile(ratios, levels.clip(0)) * (levels > 0)
        row |= {
            "probability": chance,
            "branching_ratio": chance * ratios.mean(),
            "low": low,
            "high": high,
        }
        if (source, target) in self.link_ratios:
            (lags,) = arrival_lags(
                self.kernel(source, target), record_length(self.fits[target]), [0.5]
            )
            row |= zip(
                ("lag_low", "lag", "lag_high"),
                np.quantile(lags, [INTERVAL[0], 0.5, INTERVAL[1]]),
                strict=True,
            )
            row |= {"kernel": verdict.kernel, "kernel_probability": verdict.kernel_probability}
            row["directed"] = direction_probability(
                self.events, source, target, row["lag"], self._triggered(target)[source]
            )
        return row

    def _triggered(self, target: str) -> dict[str, float]:
        """Return about how many of a type's events each link accounts for."""
        fit, count = self.fits[target], self._counts[target]
        sources = fit.specification.structure.links
        found = fit.draws["link_ratio"].mean(axis=0) * [self._counts[name] for name in sources]
        unprompted = count * fit.draws["mu"].mean()
        unprompted /= fit.specification.effects.background.mean_rate(fit.events)
        # A gap factor or an inhibition holds all the parts of the rate down alike.
        found *= min(count / (found.sum() + unprompted), 1)
        return dict(zip(sources, found, strict=True))

    @property
    def links(self) -> pd.DataFrame:
        return self.edges.dropna(subset="kernel").sort_values("branching_ratio", ascending=False)

    @property
    def matrix(self) -> pd.DataFrame:
        ratios = self.edges.branching_ratio.to_numpy().reshape(len(self.types), -1)
        return pd.DataFrame(
            ratios, pd.Index(self.types, name="source"), pd.Index(self.types, name="target")
        )

    @cached_property
    def drivers(self) -> pd.DataFrame:
        draws = np.linspace(0, self.size - 1, 200 if len(self.types) < 100 else 60).astype(int)
        matrices, counts = self.matrices(draws), type_counts(self.events)
        families = np.linalg.solve(np.eye(len(counts)) - matrices, np.ones((len(counts), 1)))[
            ..., 0
        ]
        origins = np.maximum(counts - counts @ matrices, 0) * families
        low, high = np.quantile(families - 1, INTERVAL, axis=0)
        columns = {
            "events": counts,
            "descendants": np.median(families - 1, axis=0),
            "low": low,
            "high": high,
        }
        columns["share"] = np.mean(origins / origins.sum(axis=1, keepdims=True), axis=0)
        table = pd.DataFrame(columns, pd.Index(self.types, name="type"))
        table = table.sort_values("share", ascending=False)
        return table if self.converged else table.assign(converged=False)

    @property
    def steps(self) -> pd.DataFrame:
        rows = [{"target": k, **asdict(step)} for k, x in self.targets.items() for step in x.tried]
        columns = ["target", *(x.name for x in fields(Step) if "kernel" not in x.name)]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def pressing(self) -> list[str]:
        """The types whose share of triggered events presses against its limit."""
        return [
            name
            for name, fit in self.fits.items()
            if fit.specification.structure.terms
            and np.mean(
                fit.draws["branching_ratio"] > NEAR_ONE * fit.priors["branching_ratio"].upper
            )
            > 0.05
        ]

    @cached_property
    def warnings(self) -> list[Notice]:  # type: ignore[override]
        found = [*self.doubts, *self.events.notes]
        found += [
            Notice("no_model", f"{printable(name)} has no model: {why}", type=name)
            for name, why in self.skipped.items()
        ]
        if scarce := [f"{a} to {b}" for a, b in self.link_ratios if self._counts[a] < MIN_EVENTS]:
            found.append(
                Notice(
                    "rests_on_prior",
                    f"with so few events of its source, {joined(scarce)} rests on the prior",
                )
            )
        if (share := np.mean(self.spectral_radius > NEAR_ONE)) > 0.05:
            found.append(
                Notice(
                    "near_instability",
                    f"the spectral radius presses against 1 ({share:.0%} of the posterior is above "
                    f"{NEAR_ONE}): the stationarity prior holds it there, and pulls the links away "
                    "from an unconstrained fit",
                    share=float(share),
                )
            )
        elif self.pressing:
            found.append(
                Notice(
                    "near_instability",
                    "the data press against stationarity: nearly all the events of "
                    f"{joined([*map(quote, self.pressing)])} would be triggered, so the links into "
                    "those rest partly on the prior",
                )
            )
        for name, fit in self.fits.items():
            found += [x.about(printable(name)) for x in fit.warnings if x not in found]
        return gravest_first(
            found + self._on_the_kernels() + self._on_absent_sources() + self._on_shared_cells()
        )

    def _on_shared_cells(self) -> list[Notice]:
        pairs = unordered_pairs(self.events) if self.events.binned else []
        named = joined([f"{printable(first)} with {printable(second)}" for first, second in pairs])
        text = (
            f"some types share cells far more often than nearby ones ({named}), and the rounding "
            "hides which comes first. They may be linked within a cell, or have one cause. No "
            "link here counts that, and it can fake a link from whatever triggers either"
        )
        return [Notice("near_resolution", text, pairs=[*map(list, pairs)])] if pairs else []

    def _on_absent_sources(self) -> list[Notice]:
        """Warn of links whose source was absent for much of the time that their target was not."""
        durations = {name: fit.events.duration for name, fit in self.fits.items()}
        links = [
            f"{printable(source)} to {printable(target)}"
            for source, target in self.link_ratios
            if durations.get(source, np.inf) < 0.95 * durations[target]
        ]
        text = (
            f"the source of {joined(links)} is taken not to have existed for some of its "
            "target's time. If it only went unrecorded, its offspring there can fake other links; "
            "leave that time out with start=, end= or unobserved="
        )
        return [Notice("unclear_input", text, links=links)] if links else []

    def _on_the_kernels(self) -> list[Notice]:
        tails, coarse, cell = [], [], self.events.resolution
        for source, target in self.link_ratios:
            kernel, link = self.kernel(source, target), f"{source} to {target}"
            inside = kernel.integral(np.array([[record_length(self.fits[target])], [cell]]))
            within, rounded = np.mean(inside / kernel.branching_ratio, axis=1)
            tails += [link] * bool(within < 0.9)
            coarse += [link] * bool(rounded > 0.5)
        return [
            Notice(
                "rests_on_prior",
                f"over a tenth of the branching ratio of {joined(tails)} lies at lags beyond the "
                "record; that is the kernel's tail carried on, and rests on the prior",
                links=tails,
            )
            for _ in tails[:1]
        ] + [
            Notice(
                "near_resolution",
                f"most of the excitation of {joined(coarse)} falls within one cell of the "
                "rounding, which hides its shape",
                links=coarse,
            )
            for _ in coarse[:1]
        ]

    def sections(self) -> Sections:
        links, radius = self.links, self.spectral_radius
        state = "" if self.converged else " Not every fit converged."
        sections: list[str | pd.DataFrame] = [
            f"{len(links):,} of the {len(self.edges):,} pairs of {len(self.types):,} types are "
            f"probably linked, among {len(self.events):,} events. The spectral radius is "
            f"{radius.mean():.2f} (90% interval {interval(radius)}).{state}"
        ]
        unsure = self.edges[self.edges.kernel.isna() & (self.edges.probability >= 0.2)]
        if len(shown := pd.concat([links, unsure])):
            table = _by_pair(shown).drop(columns=["kernel_probability"]).fillna({"kernel": ""})
            table = table.drop(columns=table.filter(like="inhibition_").columns)
            unit = f" Lags are in {self.events.unit}s." if self.events.unit else ""
            more = f" These are the first {_SHOWN}; see edges." * (len(shown) > _SHOWN)
            sections += [
                table[:_SHOWN],
                f"Rows are source > target. Low and high bound 90% of the posterior.{unit}{more}",
            ]
        if len(self.inhibitions):
            sections += [
                "These multiply their target's rate by a factor, for a lag after each event:",
                _by_pair(self.inhibitions)[:_SHOWN],
            ]
        return sections


def _by_pair(table: pd.DataFrame) -> pd.DataFrame:
    pairs = zip(table.source, table.target, strict=True)
    labels = [f"{printable(source, 30)} > {printable(target, 30)}" for source, target in pairs]
    return table.drop(columns=["source", "target"]).set_axis(labels)
