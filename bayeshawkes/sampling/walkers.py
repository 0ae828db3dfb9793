"""Many short chains side by side, for posteriors that independent proposals cannot cover.

Each step moves a point part of the way to a fresh draw of the proposal. The cost of that grows with
the proposal's errors, where that of independent draws grows with their exponential.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtri
from scipy.stats import rankdata

from .convergence import Diagnose, Run, passes
from .population import Population, Target, effective_size, systematic

_WALKERS = 256
#: Those of the histogram from which a rough coordinate is drawn.
_BINS = 100
#: The share of its variance by which a skewed coordinate's quantiles miss a normal's.
_SKEWED = 0.02
#: The fewest draws in a row from one walker. If none moved, so many could not pass as converged.
_RUN = 8
#: The correlation that is allowed between successive draws.
_LEFT = 0.1
#: A guide whose errors vary by more nats than this across the posterior is made again.
_TOLERANCE = 0.7
#: One that is too high by this many nats has led the walkers to a false peak.
_ASTRAY = 20.0


@dataclass(frozen=True)
class Guidance:
    """For a dear likelihood: the walkers follow a cheap guide, and the posterior judges them."""

    #: Points to the log-likelihood by term and point, and to the log posterior.
    exact: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    #: Points to a guide that holds around them.
    guide: Callable[[np.ndarray], Target]
    #: Whether the population's own guide was made around points that surround the posterior.
    surrounded: bool = False


class Walkers:
    def __init__(self, population: Population) -> None:
        self.population, self.rng = population, population.rng
        self.target, self.evaluations = population.target, population.evaluations
        self.proposal, self.stride, self.thin = population.propose(), 0.7, 4
        #: The chance that a rough coordinate is drawn afresh together with another.
        self.company = 0.3
        self.points = population.resample(_WALKERS, varied=True)
        self.heights = self._heights(self.points)
        self._see(self.points)
        #: Whether the last round of `settle` left their distribution as it was.
        self.steady = False
        #: What `_judge` last found, while the walkers stay where they were.
        self._judged: tuple[np.ndarray, np.ndarray] | None = None
        #: The draws of `run` since the proposal or the guide last changed.
        self._kept: list[tuple[np.ndarray, ...]] = []

    def _heights(self, points: np.ndarray) -> np.ndarray:
        self.evaluations += len(points)
        return np.add(*self.target(points))

    def walk(self, steps: int, tune: bool = False) -> np.ndarray:
        """Take steps of a reversible chain. Returns the points, with their log weights last."""
        count, trace, rough = len(self.points), [], self.rough
        logs, self._judged = self.proposal.log_density(self.points), None
        for _ in range(steps):
            strides = self.stride * 2 ** self.rng.uniform(-2, 1, count)
            points = self.proposal.perturb(self.rng, self.points, strides, rough)
            kinds = self.rng.random(count)
            fresh, jumps = kinds < 0.1 * self.stride, kinds > 1 - 0.45 * bool(rough)
            draws = kinds > 1 - 0.45 * min(1 - 1 / (1 + len(rough)), 0.7)
            points[fresh] = self.proposal.sample(self.rng, int(fresh.sum()))
            points[jumps], leaps = self._jump(self.points[jumps], draws[jumps])
            heights, new = self._heights(points), self.proposal.log_density(points)
            odds = new - logs
            odds[jumps] = leaps
            moved = heights + self.rng.standard_exponential(count) > self.heights + odds
            self.points = np.where(moved[:, None], points, self.points)
            self.heights, logs = np.where(moved, heights, self.heights), np.where(moved, new, logs)
            trace.append(np.column_stack([self.points, self.heights - logs]))
            if tune:
                self.stride = min(self.stride * np.exp(moved[~(fresh | jumps)].mean() - 0.4), 3.0)
            if tune and len(rough) > 1:
                self.company = np.clip(self.company * np.exp(moved[draws].mean() - 0.3), 0.02, 2)
        return np.array(trace)

    def _jump(self, points: np.ndarray, anew: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Move rough coordinates, which the smooth ones follow.

        Where `anew`, some go to draws from the histograms of those seen earlier; elsewhere one
        moves by the difference between two of those. Returns the points, and the log odds of each
        move over its return.
        """
        rng, rough = self.rng, self.rough
        here, columns = points[:, rough], np.arange(len(rough))
        chosen = rng.integers(max(len(rough), 1), size=(len(points), 1)) == columns
        chances = self.company * 2 ** rng.uniform(-2, 1, len(points)) * anew
        chosen |= rng.random(here.shape) < chances[:, None]
        first, second = self.seen[:, rough][rng.integers(len(self.seen), size=(2, len(points)))]
        shrink = np.minimum(10 ** rng.uniform(-1, 1.5, here.shape), 1)
        shrink *= rng.lognormal(0, 0.01, here.shape)
        # Bins hold equally many, so a density is the inverse of a width; outside them it is zero.
        widths = np.pad(np.diff(self.bins) + 1e-300, ((0, 0), (1, 1)), constant_values=np.inf)
        old, new = (self.bins <= here[..., None]).sum(axis=2), rng.integers(_BINS, size=here.shape)
        drawn = self.bins[columns, new] + widths[columns, new + 1] * rng.random(here.shape)
        steps = np.where(anew[:, None], drawn - here, (first - second) * shrink) * chosen
        odds = np.log(widths[columns, old]) - np.log(widths[columns, new + 1])
        return points + steps @ self.slopes, odds.sum(axis=1, where=chosen & anew[:, None])

    def refit(self, points: np.ndarray, effective: float) -> None:
        self._see(points)
        self.proposal, self._kept = self.population.fitted_to(points, effective), []

    def _see(self, points: np.ndarray) -> None:
        self.seen, centred = points, points - points.mean(axis=0)
        self.rough = rough = [*self.population.rough]
        rough += _skewed(centred, rough) if self.population.many else []
        self.bins = np.quantile(points, np.linspace(0, 1, _BINS + 1), axis=0)[:, rough].T
        self.slopes = np.linalg.lstsq(centred[:, rough], centred)[0]
        # Chance alone gives slopes, and those of a hundred coordinates would spoil a move.
        noise = centred.std(axis=0) / (centred[:, rough].std(axis=0)[:, None] + 1e-300)
        self.slopes[abs(self.slopes) < 0.15 * noise] = 0

    def settle(self, budget: int, rounds: int = 3) -> None:
        """Refit the proposal to the walkers until they stay put, and find how fast they forget.

        They are steady once some `rounds` have left them spread as they were before the first.
        """
        history: list[np.ndarray] = []
        self.steady = False
        while self.evaluations < budget and not self.steady:
            lag, history = max(self.thin // 2, 2), history or [self.points]
            level = np.median(self.heights)
            trace = np.nan_to_num(self.walk(2 * lag + 2, tune=True)[1:], neginf=-1e3)
            left = _correlation(trace[: lag + 1], trace[lag:])
            needed = lag * np.log(_LEFT) / np.log(np.clip(left, 0.02, 0.95))
            self.thin = int(np.clip(np.ceil(needed), 1, 2 * max(self.thin, 4)))
            points = np.vstack(trace[np.linspace(1, 2 * lag, 4).astype(int), :, :-1])
            history = [*history, points] if _alike(history[0], points) else [points]
            recent = np.vstack(history[-3:])
            self.refit(recent, len(recent) * min(lag / max(needed, 1), 0.6))
            self.steady = len(history) > rounds and needed <= self.thin
            if np.median(self.heights) > level + 0.5 * self.points.shape[1] ** 0.5:
                self._select()
                history, self.steady, self.thin = [], False, min(self.thin, 16)

    def _select(self) -> None:
        """While they climb, copy those that are ahead, so that not each need find the way."""
        logs = np.nan_to_num(self.heights - self.proposal.log_density(self.points), nan=-np.inf)
        while effective_size(logs) < min(_WALKERS, np.isfinite(logs).sum()) / 4:
            logs *= 0.7
        picks = self.rng.permutation(systematic(logs, _WALKERS))
        self.points, self.heights = self.points[picks], self.heights[picks]

    def follow(self, guidance: Guidance, budget: int) -> None:
        """Make guides around the walkers until one holds where it leads them; else go unguided."""
        if not guidance.surrounded:  # their guide need only lead them to where the next is made
            self.settle(min(budget, self.evaluations + 60_000), rounds=1)
        probes = self.seen
        for attempt in range(5):
            before = self.points, self.seen, self.proposal
            if attempt or not guidance.surrounded:
                self._aim(guidance.guide(self.rng.permutation(probes)))
                self.settle(max(budget, self.evaluations + 20_000 * bool(attempt)))
            else:
                self.settle(min(budget, self.evaluations + 100_000))
                if not self.steady:
                    probes = self.seen
                    continue
            errors, probes = self._judge(guidance)[1], self.seen
            # A rare point that the guide overrates costs one refusal, by however much it errs.
            middle = np.median(errors)
            if np.isfinite(middle) and np.maximum(errors, middle - 3).std() < _TOLERANCE:
                return
            if not middle > -_ASTRAY:  # go back, and let the next guide know this place
                probes = np.vstack([before[1], probes[:: len(probes) * 4 // len(before[1]) + 1]])
                self.points, self.proposal, self.thin = before[0], before[2], 4
                self._see(before[1])
        self._aim(lambda x: (np.zeros(len(x)), guidance.exact(x)[1]))
        self.settle(budget)

    def _aim(self, target: Target) -> None:
        self.target, self._judged, self._kept = target, None, []
        self.heights = self._heights(self.points)

    def _judge(self, guidance: Guidance) -> tuple[np.ndarray, np.ndarray]:
        """The exact terms at the walkers, and by how much the posterior exceeds the guide there."""
        if self._judged is None:
            terms, heights = guidance.exact(self.points)
            self._judged = terms.T, heights - self.heights
        return self._judged

    def run(self, length: int, guidance: Guidance | None) -> Run:
        """Add `length` draws of each walker from a fixed proposal, and keep as many, evenly spaced.

        With guidance, the steps between two draws are one proposal, which the ratio of the
        posterior to the guide accepts or refuses. So the draws are exact, whatever its errors.
        """
        terms, errors = np.zeros((_WALKERS, 0)), np.zeros(_WALKERS)
        if guidance:
            terms, errors = self._judge(guidance)
        if guidance and not self._kept:
            # They start as the posterior has them, and not as the guide does.
            picks = self.rng.permutation(systematic(errors, _WALKERS, self.rng.random()))
            self.points, self.heights, terms, errors = (
                x[picks] for x in (self.points, self.heights, terms, errors)
            )
        for _ in range(length):
            before = self.points, self.heights, terms, errors
            self.walk(self.thin)
            if guidance:
                after = self.points, self.heights, *self._judge(guidance)
                moved = after[3] + self.rng.standard_exponential(_WALKERS) > errors
                self.points, self.heights, terms, errors = (
                    np.where(moved, new.T, old.T).T for new, old in zip(after, before, strict=True)
                )
            self._kept.append((self.points, self.heights, terms, errors))
        self._judged, rounds = (terms, errors), len(self._kept) // length
        columns = zip(*self._kept[rounds - 1 :: rounds], strict=True)
        points, heights, terms, errors = (np.stack(column, axis=1) for column in columns)
        flat, fresh = points.reshape(-1, points.shape[2]), self.proposal.sample(self.rng, 2000)
        weights = (
            self._heights(fresh) - self.proposal.log_density(fresh),
            heights - self.proposal.log_density(flat).reshape(heights.shape),
        )
        evidence = _bridge(*weights, errors)
        return Run(points, *evidence, self.evaluations, terms=terms if guidance else None)


def _skewed(centred: np.ndarray, rough: list[int]) -> list[int]:
    """More coordinates to treat as rough: far from normal, and nearly free of the others."""
    scaled = centred / (centred.std(axis=0) + 1e-300)
    scores = ndtri((np.arange(len(scaled)) + 0.5) / len(scaled))
    misfits = 1 - (scores @ np.sort(scaled, axis=0) / len(scaled)) ** 2
    correlations, found = scaled.T @ scaled / len(scaled), list[int]()
    for column in np.argsort(-misfits)[: np.sum(misfits > _SKEWED)].tolist():
        if np.sum(correlations[column, rough + found] ** 2) < 0.25:
            found.append(column)
    return found


def _alike(early: np.ndarray, late: np.ndarray) -> bool:
    """Whether in each coordinate as many late points as early ones lie in each tail, and each half.

    It notices a shift of 0.4 standard deviations, or a spread that changes by two fifths.
    """
    low, middle, high = np.quantile(early, [0.08, 0.5, 0.92], axis=0)
    tails = np.r_[np.mean(late < low, axis=0), np.mean(late > high, axis=0)]
    halves = np.mean(late < middle, axis=0)
    return bool(np.all((tails > 0.015) & (tails < 0.16)) and np.all(abs(halves - 0.5) < 0.16))


def _correlation(early: np.ndarray, late: np.ndarray) -> float:
    """The largest of any coordinate, less what noise alone would give the largest."""
    # By normal scores, as in a bulk ESS: a few far walkers would otherwise decide it.
    a, b = (ndtri((rankdata(x, axis=1) - 0.5) / x.shape[1]) for x in (early, late))
    sizes = np.sqrt((a**2).sum(axis=(0, 1)) * (b**2).sum(axis=(0, 1))) + 1e-300
    found = (a * b).sum(axis=(0, 1)) / sizes
    return float(found.max() - 0.02 * np.sqrt(np.log(len(found))))


def _bridge(fresh: np.ndarray, walked: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """The log evidence and its error, by Meng and Wong's bridge from the proposal to the draws.

    The first two are log weights under the guide, and `errors` lead from that to the posterior.
    """
    level = float(np.median(walked))
    for _ in range(100):
        above, below = expit(fresh - level) + 1e-300, expit(level - walked) + 1e-300
        level += np.log(above.mean() / below.mean())
    below = (below * np.exp(errors.mean() - errors)).mean(axis=1)
    variance = sum(x.var() / x.mean() ** 2 / len(x) for x in (above, below))
    return level + np.log(above.mean() / below.mean()) + errors.mean(), float(np.sqrt(variance))


def settled(population: Population, guidance: Guidance | None, budget: int) -> Walkers:
    """Walkers that have found the posterior, from importance samples of it or of a guide."""
    walkers = Walkers(population)
    if guidance:
        walkers.follow(guidance, budget // 2)
    else:
        walkers.settle(budget // 2)
    return walkers


def run_walkers(
    population: Population,
    diagnose: Diagnose,
    chains: int,
    draws: int,
    budget: int,
    guidance: Guidance | None = None,
) -> Run:
    """Run rounds of walkers until the diagnostics pass. A chain is some walkers, end to end."""
    walkers = settled(population, guidance, budget)
    each = max(min(_WALKERS // chains, (draws + 1) // (_RUN - 1)), 1)
    length = -(-draws // each)

    def joined(x: np.ndarray) -> np.ndarray:
        return x[: chains * each].reshape(chains, each * length, -1)[:, :draws]

    while True:
        room = (budget - walkers.evaluations) // (_WALKERS * length)
        walkers.thin = max(min(walkers.thin, room), 1)
        run = walkers.run(length, guidance)
        diagnostics = diagnose(points := joined(run.points))
        spent = _WALKERS * length * walkers.thin
        # The chains compare walkers with each other, so they cannot show that all are on the move.
        early = np.concatenate(run.points[:, : length // 4 + 1]) if guidance else walkers.seen
        steady = walkers.steady and _alike(early, np.concatenate(run.points[:, length // 2 :]))
        if (steady and passes(diagnostics)) or walkers.evaluations + spent > budget:
            terms = None if run.terms is None else joined(run.terms)
            return Run(
                points,
                run.log_evidence,
                run.log_evidence_se,
                run.evaluations,
                diagnostics,
                terms,
                steady,
            )
        if not (steady and guidance):  # draws that cost an exact pass are worth adding to
            flat = run.points.reshape(-1, points.shape[2])
            walkers.refit(np.vstack([walkers.seen[-2000:], flat]), len(flat) / 2)
        if steady:
            walkers.thin += walkers.thin // 2 + 1
        else:
            walkers.settle(budget - spent)
