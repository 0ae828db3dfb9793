"""The posterior of one link into a type, while the rest of its intensity adjusts.

A new kernel changes one column of the intensity. The other columns, and the effects, make room for
it by least squares, and its own size is integrated out. That leaves a posterior over its shape.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from ..aliases import Values
from ..effects import Parameters
from ..kernels import Kernel, Structure, Sum
from ..likelihood.link_size import integrate_sizes
from ..models import Specification
from ..models.defaults import chosen_prior, kernel_variables
from ..priors import Prior
from ..sampling.mixture import Mixture
from ..sampling.population import Population, systematic
from .backfitting import Backfitting

#: The number of shapes on the lattice of a rough estimate.
_LATTICE = 32
#: The precision with which a prior holds the log size of each other column.
_RIDGE = 4.0
#: The mean of a link's exponential prior, where its two types are equally common.
_PRIOR_MEAN = 0.3


@dataclass(frozen=True, eq=False)
class LinkEvidence:
    """One structure for one link."""

    structure: Structure
    #: The log Bayes factor against no link.
    gain: float
    #: The best kernel found.
    kernel: Kernel
    #: The largest log Bayes factor of any one shape.
    best_gain: float
    #: Draws of the link's branching ratio.
    ratios: np.ndarray


class Link:
    """The posterior of one link's kernel, in coordinates that are standard normal a priori.

    It takes the place of the source's present kernel, or comes `beside` that.
    """

    def __init__(self, fit: Backfitting, source: str, beside: bool = False) -> None:
        self.fit, self.source, self.rates = fit, source, fit.rates
        self.scores, self.totals = scores, _ = fit.scores_without(None if beside else source)
        own, rates = None if beside else fit.links.get(source), self.rates
        self.counts = fit.counts
        self.weighted_scores = weighted = scores * self.counts[:, None]
        self.inverse = np.linalg.inv(weighted.T @ scores + _RIDGE * np.eye(scores.shape[1]))
        present = np.zeros(len(rates)) if own is None else own.rates / rates
        self.shift = self.inverse @ (present @ weighted)
        #: The intensities without this link, over those with it, once the rest has adjusted.
        self.without = np.maximum(
            1 - present + scores @ self.shift, 1e-3 * fit.background.rates / rates
        )
        # A rare type may set off many events, and a common one has few to spare for a rare one.
        (per_parent,) = fit.target_type.events_per_parent([source])
        self.prior_mean = _PRIOR_MEAN * min(per_parent, np.sqrt(per_parent)) * (1 - fit.batch_share)

    def estimate_roughly(self, structure: Structure) -> LinkEvidence:
        """Estimate the Bayes factor roughly, from shapes spread evenly over the prior."""
        size = _size(structure)
        # A lattice: even steps in the first coordinate, and irrational ones in the others.
        steps = np.r_[1 / _LATTICE, 0.618034 * np.arange(1, size) ** 1.3]
        points = ndtri(np.outer(np.arange(_LATTICE) + 0.5, steps) % 1)
        gains = self._evaluate(structure, points, smoothed=True)
        return self._evidence(structure, points, gains, gains[0] - np.log(_LATTICE))

    def sample(
        self, structure: Structure, rng: np.random.Generator, floor: float = -np.inf
    ) -> LinkEvidence:
        """Estimate the Bayes factor by tempering; roughly, if it stays far below `floor`."""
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
        return self._evidence(
            structure, population.points, np.hstack(seen), population.log_weights()
        )

    def _evidence(
        self, structure: Structure, points: np.ndarray, gains: np.ndarray, log_weights: np.ndarray
    ) -> LinkEvidence:
        best = int((gains[0] - (points**2).sum(axis=1) / 2).argmax())
        kernel = Parameters(1.0, self._kernels(structure, points[[best]])).take(0).kernel
        shares, picks = (np.arange(100) + 0.5) / 100, systematic(log_weights, 100)
        # The cube root of a gamma variable is close to normal.
        spread = gains[2, picks] / 3
        roots = np.maximum(1 - spread**2 + spread * ndtri(shares * 61 % 1), 0)
        ratios = self.prior_mean * gains[1, picks] * roots**3 / (1 - self.fit.batch_share)
        kernel *= float(self.prior_mean * gains[1, best])
        return LinkEvidence(
            structure, float(logsumexp(log_weights)), kernel, gains[0].max(), ratios
        )

    def _priors(self, structure: Structure) -> dict[str, Prior]:
        variables = kernel_variables(structure, self.fit.lags).items()
        return {name: chosen_prior(name, x, self.fit.priors) for name, x in variables}

    def _kernels(self, structure: Structure, points: np.ndarray) -> Kernel:
        """Return kernels that integrate to 1."""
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
        self, structure: Structure, points: np.ndarray, smoothed: bool = False
    ) -> np.ndarray:
        """Return by shape the log Bayes factor, and the mode and relative spread of its size."""
        with np.errstate(all="ignore"):
            ratios, integrals = self.fit.excitation(
                self.source, self._kernels(structure, points), smoothed
            )
            ratios *= self.prior_mean / self.rates
            shifts = ratios @ self.weighted_scores @ self.inverse
            ratios -= shifts @ self.scores.T
            ratios /= self.without
            costs = (
                1
                + self.prior_mean * integrals.sum(axis=1)
                - shifts @ (self.totals + _RIDGE * self.shift)
            )
            found = integrate_sizes(ratios, self.counts, costs, _RIDGE * (shifts**2).sum(axis=1))
        found[0, ~np.isfinite(found).all(axis=0)] = -np.inf
        return np.where(np.isnan(found), 1.0, found)


def place_links(specification: Specification, rng: np.random.Generator) -> Values:
    """Return a starting point for a model whose links are given, by fitting each in turn, twice."""
    empty, links = replace(specification, structure=Structure(())), specification.structure.links
    empty = replace(empty, priors={name: specification.priors[name] for name in empty.shapes})
    fit = Backfitting(empty, empty.inside({"mu": specification.rate}))
    for source in 2 * [*links]:
        fit = fit.with_link(source, Link(fit, source).sample(links[source], rng).kernel)
    return specification.inside(fit.estimate.values)


def _size(structure: Structure) -> int:
    """Return the number of parameters in a kernel's shape: all but one amplitude."""
    return len(structure.variables) - 1
