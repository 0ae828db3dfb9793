"""The intensity of one type at its events, as a sum of columns: the background, and each link."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..effects import Parameters
from ..kernels import SHAPES, Kernel, Structure, Sum
from ..likelihood.batching import batches
from ..likelihood.table.panels import blur
from ..models import Specification
from ..models.defaults import time_scales
from ..models.seeding import Parent
from ..priors import Prior

_WHOLE = np.zeros(0, int)


class Backfitting:
    """The links into one type, under the effects of a `specification` at given `values`."""

    def __init__(
        self,
        specification: Specification,
        values: Mapping[str, Any],
        priors: Mapping[str, Prior] | None = None,
    ) -> None:
        assert specification.among
        self.specification, self.among = specification, specification.among
        self.overrides, self.lags = priors or {}, time_scales(self.among.events)
        self.values, average = dict(values), specification.average_kernel(values)
        point = specification.effects.parameters(
            {k: np.asarray(x) for k, x in values.items()}, average
        )
        self.exponent = None if point.exponent is None else float(np.mean(point.exponent))
        if specification.effects.weights and self.exponent is None:
            given = self.overrides.get("mark_effect")
            self.exponent = float(given.median()) if given else 0.0
        self.likelihood = likelihood = specification.likelihood(fixed_effect=True)
        batch = point.take([0])
        self.levels = batch.gap_levels()[:, 0]
        floor = likelihood.profile(batch, slice(None), batch.mu)[:, 0]
        self.floor = np.broadcast_to(floor, len(specification.events)).copy()
        size = len(batch.coefficients)
        nudged = np.reshape(batch.coefficients, (size, 1)) + 1e-5 * np.eye(size, size + 1, 1)
        exposures = self.levels[:, None] * likelihood.exposure(_WHOLE)(list(nudged))
        #: The integral of the background by level, and the slopes of its logarithm in all.
        self.exposure = point.mu * exposures[:, 0]
        self.slopes = (exposures[:, 1:].sum(axis=0) / exposures[:, 0].sum() - 1) / 1e-5
        self.mu = float(point.mu)
        #: By source: the average event's kernel, its column, and its integral by level.
        self.links: dict[str, tuple[Kernel, np.ndarray, np.ndarray]] = {}
        self._boosts: dict[str, float] = {}
        terms = list(zip(average.terms, specification.structure.sources, strict=True))
        for source in specification.structure.links:
            self._put(source, Sum(tuple(term for term, name in terms if name == source)))
        # At a peak of the posterior, the priors of the effects pull against the likelihood.
        scores, totals = self._effects(self.rates)
        self.pull = scores.sum(axis=0) - totals

    @property
    def rates(self) -> np.ndarray:
        return self.floor + sum(column for _, column, _ in self.links.values())

    def _effects(self, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slopes, by each number of the effects, of the log intensities and of the integral."""
        size, specification = self.likelihood.steps.size, self.specification
        features = specification.background.features(specification.events.times)
        scores = (
            features * (self.floor / rates)[:, None],
            np.equal.outer(self.likelihood.levels, range(size)),
        )
        by_level = self.exposure + sum(integral for *_, integral in self.links.values())
        return np.hstack(scores), np.r_[self.slopes * self.exposure.sum(), by_level[:size]]

    def place(self, source: str, kernel: Kernel | None) -> None:
        """Set one link, or remove it, and refit the sizes of all the columns."""
        self.links.pop(source, None)
        if kernel is not None:
            self._put(source, kernel)
        columns = np.column_stack([self.floor, *(x[1] for x in self.links.values())])
        integrals = np.sum([self.exposure, *(x[2] for x in self.links.values())], axis=1)
        sizes = np.ones(len(integrals))
        for _ in range(40):  # expectation-maximization; half an event each keeps them alive
            sizes = (sizes * ((1 / (columns @ sizes)) @ columns) + 0.5) / (integrals + 1e-9)
        self.floor, self.exposure, self.mu = (
            x * sizes[0] for x in (self.floor, self.exposure, self.mu)
        )
        self.links = {
            name: (shape * float(size), column * size, integral * size)
            for size, (name, (shape, column, integral)) in zip(
                sizes[1:], self.links.items(), strict=True
            )
        }

    def _put(self, source: str, kernel: Kernel) -> None:
        (column,), (integral,) = self.excitation(source, Parameters(1.0, kernel).take([0]).kernel)
        self.links[source] = kernel, column, integral

    @property
    def parent(self) -> Parent:
        """The structure of all the links, and the values of its free variables."""
        names = [name for name in self.among.events.type_names if name in self.links]
        # Like terms that the user has told apart by their priors stay as they were found.
        apart = any(re.search(r"\d", name) for name in self.overrides)
        order = (lambda term: 0) if apart else _order
        structure = Structure.linked({name: self.links[name][0] for name in names})
        terms = [
            term
            for name, link in structure.links.items()
            for term in sorted(link.arrange(self.links[name][0]).terms, key=order)
        ]
        old = {"share", "branching_ratio", *self.specification.structure.variables}
        values = {name: x for name, x in self.values.items() if name not in old} | {"mu": self.mu}
        for factors, term in zip(structure.layout, terms, strict=True):
            for factor, base in zip(factors, _ordered(term), strict=True):
                values |= {name: getattr(base, key) for key, name in factor.variables.items()}
        if terms:
            shares = np.array([x.branching_ratio for x in terms]) / self.among.exchange(
                structure.sources
            )
            values["branching_ratio"] = min(shares.sum(), 0.97)
            values |= {"share": shares / shares.sum()} if len(terms) > 1 else {}
            values |= {} if self.exponent is None else {"mark_effect": self.exponent}
        return structure, values

    def excitation(
        self, source: str, kernel: Kernel, rough: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """A batch of the average event's kernels: the columns by draw, and their integrals."""
        likelihood, count = self.likelihood, len(kernel.parameters[0])
        likelihood.sources = (source,) * len(kernel.terms)
        whole = Parameters(np.ones(count), kernel, self.exponent)
        columns, integrals = (
            np.zeros((count, len(self.floor))),
            np.full((count, len(self.levels)), np.inf),
        )
        for draws, batch in batches(whole, likelihood.weights, likelihood.record.times):
            (part,) = likelihood.parts(batch, 1 / self._boost(source))
            for rows, values in likelihood.stream(part, len(draws)):
                columns[draws, rows] = values.T
            # Under a gap factor, each exact edge would cost a pass over every step of every gap.
            part = part._replace(kernels=blur(part.kernels, part.bounds)) if rough else part
            integrals[draws] = self.levels * likelihood.triggered([part], _WHOLE, len(draws)).T
        return np.maximum(columns, 0, out=columns), np.maximum(integrals, 0)

    def _boost(self, source: str) -> float:
        """The mean weight of a type's events."""
        if source not in self._boosts:
            marks = self.likelihood.source(source).record.marks
            marks = (
                np.zeros(1)
                if marks is None or not len(marks)
                else self.specification.effects.relative_marks(marks)
            )
            self._boosts[source] = float(np.exp((self.exponent or 0) * marks).mean())
        return self._boosts[source]

    def slopes_without(self, source: str | None) -> tuple[np.ndarray, np.ndarray]:
        """Those of the log intensities, and of their integral, by everything but one link."""
        others, rates = {k: x for k, x in self.links.items() if k != source}, self.rates
        columns = np.column_stack([self.floor, *(x[1] for x in others.values())]) / rates[:, None]
        integrals = np.sum([self.exposure, *(x[2] for x in others.values())], axis=1)
        scores, totals = self._effects(rates)
        return np.hstack([columns, scores]), np.r_[integrals, totals + self.pull]


def _order(term: Any) -> tuple[Any, ...]:
    """Canonical order, with like terms shortest first, as their priors have them."""
    return [list(SHAPES).index(kind) for kind in term.kinds], _length(_ordered(term)[0])


def _ordered(term: Any) -> list[Any]:
    return sorted(term.factors, key=lambda f: (list(SHAPES).index(type(f).__name__), _length(f)))


def _length(factor: Any) -> float:
    return factor.scale() * (1 + factor.tail()) if factor.endless else factor.scale()
