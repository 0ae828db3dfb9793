"""Weigh one link into a type at a time, while the rest of its intensity adjusts.

The intensity at the events is kept as a sum of columns: the background, and one for each link. A
new kernel for one link changes one column. The others, and the effects, make room for it by least
squares, and its own size is integrated out. That leaves a posterior over the kernel's shape alone.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri, softmax

from ..effects import Parameters
from ..kernels import SHAPES, Kernel, Structure, Sum
from ..likelihood.added import integrate_sizes
from ..likelihood.batching import batches
from ..likelihood.panels import blur
from ..models import Specification
from ..models.defaults import chosen_prior, kernel_variables, time_scales
from ..models.seeding import Parent
from ..priors import Prior
from ..sampling.mixture import Mixture
from ..sampling.population import Population

#: Shapes in a first look at one structure.
_LOOK = 32
#: The precision with which a prior holds the log size of each other column.
_RIDGE = 4.0
#: The mean of a link's exponential prior, where its two types are equally common.
_USUAL = 0.3
_WHOLE = np.zeros(0, int)


@dataclass(frozen=True, eq=False)
class Proposal:
    """One structure for one link."""

    structure: Structure
    #: The log Bayes factor against no link.
    gain: float
    #: The best kernel found, and the most that any one shape gained.
    kernel: Kernel
    peak: float
    #: Draws of the link's branching ratio.
    ratios: np.ndarray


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
        (column,), (integral,) = self._excitation(source, Parameters(1.0, kernel).take([0]).kernel)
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

    def _excitation(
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
                else marks - self.specification.effects.reference
            )
            self._boosts[source] = float(np.exp((self.exponent or 0) * marks).mean())
        return self._boosts[source]

    def link(self, source: str, beside: bool = False) -> Link:
        """One link given the others: in place of its present kernel, or `beside` that."""
        others, rates = dict(self.links), self.rates
        own = None if beside else others.pop(source, None)
        columns = np.column_stack([self.floor, *(x[1] for x in others.values())]) / rates[:, None]
        integrals = np.sum([self.exposure, *(x[2] for x in others.values())], axis=1)
        scores, totals = self._effects(rates)
        adjusting = np.hstack([columns, scores]), np.r_[integrals, totals + self.pull]
        return Link(self, source, rates, *adjusting, own and own[1])


def place_links(specification: Specification, rng: np.random.Generator) -> Parent:
    """A starting point for a model whose links are given, by weighing each in turn, twice."""
    empty, links = replace(specification, structure=Structure(())), specification.structure.links
    empty = replace(empty, priors={name: specification.priors[name] for name in empty.shapes})
    fit = Backfitting(empty, empty.inside({"mu": specification.rate}))
    for source in 2 * [*links]:
        fit.place(source, fit.link(source).weigh(links[source], rng).kernel)
    return specification.structure, specification.inside(fit.parent[1])


def _size(structure: Structure) -> int:
    """The parameters of a kernel's shape: all but one amplitude."""
    return len(structure.variables) - 1


def _order(term: Any) -> tuple[Any, ...]:
    """Canonical order, with like terms shortest first, as their priors have them."""
    return [list(SHAPES).index(kind) for kind in term.kinds], _length(_ordered(term)[0])


def _ordered(term: Any) -> list[Any]:
    return sorted(term.factors, key=lambda f: (list(SHAPES).index(type(f).__name__), _length(f)))


def _length(factor: Any) -> float:
    return factor.scale() * (1 + factor.tail()) if factor.endless else factor.scale()


class Link:
    """The posterior of one link's kernel, in coordinates that are standard normal a priori.

    `scores` and `totals` are the slopes of the log `rates`, and of their integral, by all that may
    adjust. `own` is the link's present column.
    """

    def __init__(
        self,
        fit: Backfitting,
        source: str,
        rates: np.ndarray,
        scores: np.ndarray,
        totals: np.ndarray,
        own: np.ndarray | None,
    ) -> None:
        self.fit, self.source, self.rates, self.scores = fit, source, rates, scores
        self.totals = totals
        self.inverse = np.linalg.inv(scores.T @ scores + _RIDGE * np.eye(scores.shape[1]))
        present = np.zeros(len(rates)) if own is None else own / rates
        self.shift = self.inverse @ (present @ scores)
        #: The intensities without this link, over those with it, once the rest has adjusted.
        self.without = np.maximum(1 - present + scores @ self.shift, 1e-3 * fit.floor / rates)
        # A rare type may set off many events, and a common one has few to spare for a rare one.
        (exchange,) = fit.among.exchange([source])
        self.usual = _USUAL * min(exchange, np.sqrt(exchange))

    def look(self, structure: Structure) -> Proposal:
        """A rough estimate, from shapes spread evenly over the prior."""
        size = _size(structure)
        # A lattice: even steps in the first coordinate, and irrational ones in the others.
        steps = np.r_[1 / _LOOK, 0.618034 * np.arange(1, size) ** 1.3]
        points = ndtri(np.outer(np.arange(_LOOK) + 0.5, steps) % 1)
        gains = self._evaluate(structure, points, rough=True)
        return self._proposal(structure, points, gains, gains[0] - np.log(_LOOK))

    def weigh(
        self, structure: Structure, rng: np.random.Generator, floor: float = -np.inf
    ) -> Proposal:
        """Temper from the prior. One that stays far below `floor` is left rough."""
        size, seen = _size(structure), list[np.ndarray]()

        def target(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            gains = self._evaluate(structure, points)
            seen.append(gains[:, np.isfinite(gains[0])])
            return -((points**2).sum(axis=1) + size * np.log(2 * np.pi)) / 2, gains[0]

        population = Population(target, size, rng)
        population.batch, population.enough = 40 + 30 * size, 4.0 + 4 * size
        prior = Mixture(np.ones(1), np.zeros((1, size)), np.eye(size)[None])
        population.add(prior, 2 * population.batch)
        population.temper()
        for _ in range(4):
            if population.effective < 40 and population.log_evidence > floor - 5:
                population.add(population.propose(), population.batch)
        return self._proposal(
            structure, population.points, np.hstack(seen), population.log_weights()
        )

    def _proposal(
        self, structure: Structure, points: np.ndarray, gains: np.ndarray, log_weights: np.ndarray
    ) -> Proposal:
        best = int((gains[0] - (points**2).sum(axis=1) / 2).argmax())
        kernel = Parameters(1.0, self._kernels(structure, points[[best]])).take(0).kernel
        shares = (np.arange(100) + 0.5) / 100
        picks = np.minimum(np.cumsum(softmax(log_weights)).searchsorted(shares), len(points) - 1)
        # The cube root of a gamma variable is close to normal.
        spread = gains[2, picks] / 3
        roots = np.maximum(1 - spread**2 + spread * ndtri(shares * 61 % 1), 0)
        ratios = self.usual * gains[1, picks] * roots**3
        kernel *= float(self.usual * gains[1, best])
        return Proposal(structure, float(logsumexp(log_weights)), kernel, gains[0].max(), ratios)

    def _priors(self, structure: Structure) -> dict[str, Prior]:
        variables = kernel_variables(structure, self.fit.lags).items()
        return {name: chosen_prior(name, x, self.fit.overrides) for name, x in variables}

    def _kernels(self, structure: Structure, points: np.ndarray) -> Kernel:
        """Kernels that integrate to 1."""
        shares = np.clip(ndtr(points.T), 1e-12, 1 - 1e-12)
        values = dict.fromkeys(structure.variables, np.ones(len(points)))
        values |= {
            name: x.quantile(u)
            for (name, x), u in zip(self._priors(structure).items(), shares, strict=False)
        }
        terms, left = [], np.ones(len(points))
        for later, term in zip(
            range(len(structure.terms) - 1, -1, -1), structure.kernel(values).terms, strict=True
        ):
            # Breaking a stick like this makes the shares uniform on the simplex.
            rest = left * shares[-later] ** (1 / later) if later else 0 * left
            terms.append(term.scaled((left - rest) / term.mass(nodes=64)))
            left = rest
        return Sum(tuple(terms))

    def _evaluate(
        self, structure: Structure, points: np.ndarray, rough: bool = False
    ) -> np.ndarray:
        """By shape: the log Bayes factor, and the peak and relative spread of the link's size."""
        with np.errstate(all="ignore"):
            ratios, integrals = self.fit._excitation(
                self.source, self._kernels(structure, points), rough
            )
            ratios *= self.usual / self.rates
            shifts = ratios @ self.scores @ self.inverse
            ratios -= shifts @ self.scores.T
            ratios /= self.without
            costs = (
                1
                + self.usual * integrals.sum(axis=1)
                - shifts @ (self.totals + _RIDGE * self.shift)
            )
            found = integrate_sizes(ratios, costs, _RIDGE * (shifts**2).sum(axis=1))
        found[0, ~np.isfinite(found).all(axis=0)] = -np.inf
        return np.where(np.isnan(found), 1.0, found)
