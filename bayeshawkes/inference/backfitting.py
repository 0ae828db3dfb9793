"""The intensity of one type at its events, as a sum of columns: the background, and each link.

As in the backfitting of an additive model, one column changes at a time and the others adjust.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..aliases import Values
from ..effects import Parameters
from ..kernels import SHAPES, Kernel, Product, Structure, Sum
from ..kernels.algebra import Base
from ..likelihood.exposure import Exposure
from ..likelihood.solver import WHOLE
from ..likelihood.table.panels import smooth_cutoffs
from ..models import Specification
from ..models.defaults import time_scales
from ..models.seeding import Estimate
from ..priors import Prior

#: What is added to the scale of the sequences' levels, so that each follows its own events.
_UNPOOLED = 5.0


class Column(NamedTuple):
    """One part of the intensity."""

    #: Its value at each event, before the gap factor.
    rates: np.ndarray
    #: Its integral, by level of the gap factor.
    integrals: np.ndarray


class Backfitting:
    """The links into one type, under the effects of a `specification` at given `values`.

    `priors` are the user's, which hold for every link that may be added.
    """

    def __init__(
        self,
        specification: Specification,
        values: Values,
        priors: Mapping[str, Prior] | None = None,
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
            given = self.priors.get("mark_effect")
            self.mark_effect = float(given.median()) if given else 0.0
        self.solver = specification.solver(fixed_effect=True)
        self._mean_weights: dict[str, float] = {}
        design, batch = self.solver.design, point.take([0])
        self.mu, self.levels = float(point.mu), batch.gap_levels()[:, 0]
        size = len(batch.coefficients)
        nudged = np.reshape(batch.coefficients, (size, 1)) + 1e-5 * np.eye(size, size + 1, 1)
        of_sequence, intervals = self._unpooled_levels(batch), design.intervals(WHOLE)
        exposure = Exposure(
            design.background, intervals._replace(weight=of_sequence[intervals.owner])
        )
        exposures = self.levels[:, None] * exposure(list(nudged))
        #: The derivatives of the logarithm of the background's integral by its coefficients.
        self._slopes = (exposures[:, 1:].sum(axis=0) / exposures[:, 0].sum() - 1) / 1e-5
        rates = design.background_rates(batch, slice(None), batch.mu)[:, 0]
        self.background = Column(
            rates * of_sequence[design.record.owner], self.mu * exposures[:, 0]
        )
        #: By source, the kernel of the average event and its column.
        self.kernels: dict[str, Kernel] = {}
        self.links: dict[str, Column] = {}
        terms = list(zip(average.terms, specification.structure.sources, strict=True))
        for source in specification.structure.links:
            self._put(source, Sum(tuple(term for term, name in terms if name == source)))
        # At the posterior's mode, the effects' priors balance the likelihood's gradient.
        scores, totals = self._effect_scores(self.rates)
        self._prior_pull = scores.sum(axis=0) - totals

    def _unpooled_levels(self, point: Parameters) -> np.ndarray:
        """Return each sequence's level, if the background has them, under a very wide prior.

        Pooling would leave a busy sequence a little too low for every type, and that fakes links.
        """
        is_scale = self.specification.background.is_level_scale
        wide = [
            x + _UNPOOLED * scale for x, scale in zip(point.coefficients, is_scale, strict=True)
        ]
        kernel = point.kernel
        if self.mark_effect is not None:  # the point's kernel is that of the average event
            terms = zip(kernel.terms, point.sources, strict=True)
            kernel = Sum(tuple(term.scaled(1 / self._mean_weight(name)) for term, name in terms))
        return self.solver.level_moments(replace(point, kernel=kernel, coefficients=wide))[0, :, 0]

    @property
    def rates(self) -> np.ndarray:
        """The intensity at each event, before the gap factor."""
        return self.background.rates + sum(link.rates for link in self.links.values())

    def with_link(self, source: str, kernel: Kernel | None) -> Backfitting:
        """Return the fit with one link set or removed, and the sizes of all columns refitted."""
        fit = copy.copy(self)
        fit.links = {name: link for name, link in self.links.items() if name != source}
        fit.kernels = {name: self.kernels[name] for name in fit.links}
        if kernel is not None:
            fit._put(source, kernel)
        columns = [fit.background, *fit.links.values()]
        rates = np.column_stack([column.rates for column in columns])
        integrals = np.array([column.integrals.sum() for column in columns])
        sizes = np.ones(len(columns))
        for _ in range(40):  # expectation-maximization; half an event each keeps them positive
            sizes = (sizes * ((1 / (rates @ sizes)) @ rates) + 0.5) / (integrals + 1e-9)
        fit.background, *links = (
            Column(column.rates * size, column.integrals * size)
            for column, size in zip(columns, sizes, strict=True)
        )
        fit.mu *= sizes[0]
        for name, link, size in zip(list(fit.links), links, sizes[1:], strict=True):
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
        values = {name: x for name, x in self.values.items() if name not in old} | {"mu": self.mu}
        for factors, term in zip(structure.layout, terms, strict=True):
            for factor, base in zip(factors, _ordered_factors(term), strict=True):
                values |= {name: getattr(base, key) for key, name in factor.variables.items()}
        if terms:
            ratios = np.array([term.branching_ratio for term in terms])
            shares = ratios / self.target_type.events_per_parent(structure.sources)
            values["branching_ratio"] = min(shares.sum(), 0.97)
            values |= {"share": shares / shares.sum()} if len(terms) > 1 else {}
            values |= {} if self.mark_effect is None else {"mark_effect": self.mark_effect}
        return Estimate(structure, values)

    def excitation(
        self, source: str, kernel: Kernel, smoothed: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the rates and the integrals of a batch of the average event's kernels, by draw.

        Under a gap factor an exact cutoff costs a pass over every gap, so the integrals may take
        `smoothed` ones.
        """
        solver, count = self.solver, len(kernel.parameters[0])
        sources = (source,) * len(kernel.terms)
        parameters = Parameters(np.ones(count), kernel, self.mark_effect, sources=sources)
        rates = np.zeros((count, len(solver.design)))
        integrals = np.full((count, len(self.levels)), np.inf)
        for draws, batch in solver.batches(parameters):
            (group,) = solver.term_groups(batch, 1 / self._mean_weight(source))
            for rows, values in solver.stream(group, len(draws)):
                rates[draws, rows] = values.T
            if smoothed:
                group = group._replace(kernels=smooth_cutoffs(group.kernels, group.bounds))
            integrals[draws] = self.levels * solver.triggered([group], WHOLE, len(draws)).T
        return np.maximum(rates, 0, out=rates), np.maximum(integrals, 0)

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
        columns = [self.background, *(x for name, x in self.links.items() if name != source)]
        rates = self.rates
        shares = np.column_stack([column.rates for column in columns]) / rates[:, None]
        integrals = [column.integrals.sum() for column in columns]
        scores, totals = self._effect_scores(rates)
        return np.hstack([shares, scores]), np.r_[integrals, totals + self._prior_pull]

    def _effect_scores(self, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        design, steps = self.solver.design, self.solver.design.steps.size
        by_coefficient = design.features * (self.background.rates / rates)[:, None]
        scores = np.hstack([by_coefficient, np.equal.outer(design.levels, range(steps))])
        by_level = self.background.integrals + sum(x.integrals for x in self.links.values())
        return scores, np.r_[self._slopes * self.background.integrals.sum(), by_level[:steps]]


def _canonical_order(term: Product) -> tuple[list[int], float]:
    """Sort terms by their shapes, and like terms shortest first, as their priors have them."""
    return [list(SHAPES).index(kind) for kind in term.kinds], _length(_ordered_factors(term)[0])


def _ordered_factors(term: Product) -> list[Base]:
    return sorted(term.factors, key=lambda x: (list(SHAPES).index(type(x).__name__), _length(x)))


def _length(factor: Base) -> float:
    return factor.scale() * (1 + factor.tail()) if factor.endless else factor.scale()
