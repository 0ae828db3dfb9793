"""The intensity of one type at its events, as a sum of columns: the background, and each link.

As in the backfitting of an additive model, one column changes at a time and the others adjust.
"""

from __future__ import annotations

import copy
import re
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ..aliases import Values
from ..effects import Parameters
from ..kernels import SHAPES, Kernel, Product, Structure, Sum
from ..kernels.algebra import Base
from ..likelihood.cells.design import CellDesign
from ..likelihood.cells.solver import starts_if_any
from ..likelihood.solver import WHOLE
from ..models import Specification
from ..models.defaults import time_scales
from ..models.seeding import Estimate
from ..priors import Prior, Priors

#: What is added to the scale of the sequences' levels, so that each follows its own events.
_UNPOOLED = 5.0


class Column(NamedTuple):
    """One part of the intensity."""

    #: Its value at each event, before the modulator.
    rates: np.ndarray
    #: Its integral, by level of the modulator.
    integrals: np.ndarray


class Backfitting:
    """The links into one type, under the effects of a `specification` at given `values`.

    `priors` are the user's, which hold for every link that may be added. Among counts, the repeats
    are one more column, and `mu` and the `kernels` here are without their share.
    """

    def __init__(
        self,
        specification: Specification,
        values: Values,
        priors: Priors | None = None,
    ) -> None:
        assert specification.target_type
        self.specification, self.target_type = specification, specification.target_type
        self.values, self.priors = values, priors or {}
        self.lags = time_scales(self.target_type.all_events)
        average, arrays = (
            specification.average_kernel(values),
            {k: np.asarray(x) for k, x in values.items()},
        )
        point = specification.effects.parameters(arrays, specification.structure, average)
        self.mark_effect = None if point.mark_effect is None else float(np.mean(point.mark_effect))
        if specification.effects.productivity and self.mark_effect is None:
            given = self.priors.get("mark_effect", 0.0)
            self.mark_effect = float(given.median() if isinstance(given, Prior) else given)
        self.earlier_level = (
            values.get("earlier_level", 1.0) if specification.effects.past else None
        )
        self.solver = specification.solver(fixed_effect=True)
        self._mean_weights: dict[str, float] = {}
        design, batch = self.solver.design, point.take([0])
        self.batch_share, self.levels = float(point.repeats), batch.modulator_levels()[:, 0]
        self.mu = float(point.mu) * (1 - self.batch_share)
        #: The draw that the `values` give, before any link changes.
        self._point = batch = replace(batch, kernel=self._at_the_reference_mark(batch))
        size = len(batch.on_background)
        nudged = np.reshape(batch.on_background, (size, 1)) + 1e-5 * np.eye(size, size + 1, 1)
        of_sequence, intervals = self._unpooled_levels(batch), design.intervals(WHOLE)
        exposure = design.exposure_over(intervals._replace(weight=of_sequence[intervals.owner]))
        exposures = self.levels[:, None] * exposure(list(nudged))
        #: The derivatives of the logarithm of the background's integral by its coefficients.
        self._slopes = (exposures[:, 1:].sum(axis=0) / exposures[:, 0].sum() - 1) / 1e-5
        rates = design.background_rates(batch, slice(None), np.array([self.mu]))[:, 0]
        self.background = Column(
            rates * of_sequence[design.record.owner], self.mu * exposures[:, 0]
        )
        #: The repeats' column, if there are any.
        self.repeats = [self._repeats()] if self.batch_share else []
        #: By source, the kernel of the average event and its column.
        self.kernels: dict[str, Kernel] = {}
        self.links: dict[str, Column] = {}
        terms = list(zip(average.terms, specification.structure.sources, strict=True))
        for source in specification.structure.links:
            kernel = Sum(tuple(term for term, name in terms if name == source))
            self._put(source, kernel * (1 - self.batch_share))
        # At the posterior's mode, the effects' priors balance the likelihood's gradient.
        scores, totals = self._effect_scores(self.rates)
        self._prior_pull = self.counts @ scores - totals

    def _repeats(self) -> Column:
        design = cast(CellDesign, self.solver.design)
        rates = design.is_further * design.bins.counts[design.bin] / self.levels[design.levels]
        at_the_last_level = np.arange(len(self.levels)) == len(self.levels) - 1
        total = design.bins.counts.sum() * at_the_last_level
        return Column(self.batch_share * rates, self.batch_share * total)

    def _unpooled_levels(self, point: Parameters) -> np.ndarray:
        """Return each sequence's level, if the background has them, under a very wide prior.

        Pooling would leave a busy sequence a little too low for every type, and that fakes links.
        """
        is_scale = self.specification.background.is_level_scale
        wide = [
            x + _UNPOOLED * scale for x, scale in zip(point.coefficients, is_scale, strict=True)
        ]
        return self.solver.level_moments(replace(point, coefficients=wide))[0, :, 0]

    def _at_the_reference_mark(self, point: Parameters) -> Kernel:
        """Rescale a kernel that is that of the average event."""
        terms = zip(point.kernel.terms, point.sources, strict=True)
        return Sum(tuple(term.scaled(1 / self._mean_weight(name)) for term, name in terms))

    def intensities(self, times: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """Return the intensity at sorted times, under the values that it was made with."""
        levels = self._unpooled_levels(self._point)[:, None]
        return self.solver.intensities(self._point, times, owner, levels)[:, 0]

    @property
    def rates(self) -> np.ndarray:
        """The intensity at each event, before the modulator."""
        return np.sum([column.rates for column in self._columns()], axis=0)

    @property
    def counts(self) -> np.ndarray:
        """The number of events that each row stands for, or its mean if that is not seen."""
        design = self.solver.design
        if isinstance(design, CellDesign) and design.at_most_one:
            return starts_if_any(self.rates * self.levels[design.levels])
        return design.multiplicities

    def _columns(self, without: str | None = None) -> list[Column]:
        links = [link for name, link in self.links.items() if name != without]
        return [self.background, *self.repeats, *links]

    def with_link(self, source: str, kernel: Kernel | None) -> Backfitting:
        """Return the fit with one link set or removed, and the sizes of all columns refitted."""
        fit = copy.copy(self)
        fit.links = {name: link for name, link in self.links.items() if name != source}
        fit.kernels = {name: self.kernels[name] for name in fit.links}
        if kernel is not None:
            fit._put(source, kernel)
        columns, counts = fit._columns(), fit.counts
        rates = np.column_stack([column.rates for column in columns])
        integrals = np.array([column.integrals.sum() for column in columns])
        sizes = np.ones(len(columns))
        for _ in range(40):  # expectation-maximization; half an event each keeps them positive
            sizes = (sizes * ((counts / (rates @ sizes)) @ rates) + 0.5) / (integrals + 1e-9)
        fit.background, *others = (
            Column(column.rates * size, column.integrals * size)
            for column, size in zip(columns, sizes, strict=True)
        )
        fit.mu *= sizes[0]
        first = len(fit.repeats)
        fit.repeats, links = others[:first], others[first:]
        fit.batch_share = min(fit.batch_share * sizes[first], 0.999)
        for name, link, size in zip(list(fit.links), links, sizes[1 + first :], strict=True):
            fit.links[name], fit.kernels[name] = link, fit.kernels[name] * float(size)
        return fit

    def _put(self, source: str, kernel: Kernel) -> None:
        (rates,), (integrals,) = self.excitation(source, Parameters(1.0, kernel).take([0]).kernel)
        self.kernels[source], self.links[source] = kernel, Column(rates, integrals)

    @property
    def estimate(self) -> Estimate:
        """The structure of all the links, and the values of its free variables."""
        names = [name for name in self.target_type.all_events.type_names if name in self.links]
        structure = Structure.linked({name: self.kernels[name] for name in names})
        # Like terms that the user has told apart by their priors stay in the order found.
        told_apart = any(re.search(r"\d", name) for name in self.priors)
        terms: list[Product] = []
        for name, link in structure.links.items():
            own = link.arrange(self.kernels[name]).terms
            terms += own if told_apart else sorted(own, key=_canonical_order)
        old = {"share", "branching_ratio", *self.specification.structure.variables}
        values = {name: x for name, x in self.values.items() if name not in old}
        values["mu"] = self.mu / (1 - self.batch_share)
        values |= {"batch_share": self.batch_share} if "batch_share" in values else {}
        for factors, term in zip(structure.layout, terms, strict=True):
            for factor, base in zip(factors, _ordered_factors(term), strict=True):
                values |= {name: getattr(base, key) for key, name in factor.variables.items()}
        if terms:
            ratios = np.array([term.branching_ratio for term in terms]) / (1 - self.batch_share)
            shares = ratios / self.target_type.events_per_parent(structure.sources)
            values["branching_ratio"] = min(shares.sum(), 0.97)
            values |= {"share": shares / shares.sum()} if len(terms) > 1 else {}
            values |= {} if self.mark_effect is None else {"mark_effect": self.mark_effect}
        return Estimate(structure, values)

    def excitation(
        self, source: str, kernel: Kernel, smoothed: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the `link_columns` of a batch of the average event's kernels, by draw."""
        count, sources = len(kernel.parameters[0]), (source,) * len(kernel.terms)
        parameters = Parameters(
            np.ones(count),
            kernel,
            self.mark_effect,
            sources=sources,
            earlier_level=self.earlier_level,
            inhibition=[float(factor[0]) for factor in self._point.inhibition],
        )
        scale = 1 / self._mean_weight(source)
        rates, integrals = self.solver.link_columns(parameters, scale, self.levels, smoothed)
        return np.maximum(rates, 0, out=rates), np.maximum(self.levels * integrals, 0)

    def _mean_weight(self, source: str) -> float:
        """Return the mean weight that their marks give to a type's events."""
        if source not in self._mean_weights:
            marks, weights = self.solver.design.source(source).record.marks, np.ones(1)
            if self.mark_effect and marks is not None and len(marks):
                weights = np.exp(
                    self.mark_effect * self.specification.effects.relative_marks(marks)
                )
            self._mean_weights[source] = float(weights.mean())
        return self._mean_weights[source]

    def scores_without(self, source: str | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the derivatives of the log intensities, and of the compensator, by all but a link.

        They are taken by the log size of each other column, and by each number of the effects.
        """
        columns, rates = self._columns(without=source), self.rates
        shares = np.column_stack([column.rates for column in columns]) / rates[:, None]
        integrals = [column.integrals.sum() for column in columns]
        scores, totals = self._effect_scores(rates)
        return np.hstack([shares, scores]), np.r_[integrals, totals + self._prior_pull]

    def _effect_scores(self, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        design, steps = self.solver.design, self.solver.design.steps.size
        by_coefficient = design.features * (self.background.rates / rates)[:, None]
        scores = np.hstack([by_coefficient, np.equal.outer(design.levels, range(steps))])
        by_level = np.sum([column.integrals for column in self._columns()], axis=0)
        return scores, np.r_[self._slopes * self.background.integrals.sum(), by_level[:steps]]


def _canonical_order(term: Product) -> tuple[list[int], float]:
    """Sort terms by their shapes, and like terms shortest first, as their priors have them."""
    return [list(SHAPES).index(kind) for kind in term.kinds], _length(_ordered_factors(term)[0])


def _ordered_factors(term: Product) -> list[Base]:
    return sorted(term.factors, key=lambda x: (list(SHAPES).index(type(x).__name__), _length(x)))


def _length(factor: Base) -> float:
    return factor.scale() * (1 + factor.tail()) if factor.endless else factor.scale()
