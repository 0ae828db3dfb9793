"""Many short chains side by side, for posteriors that independent proposals cannot cover.

Each takes preconditioned Crank-Nicolson (pCN) steps, which move a point part of the way to a fresh
draw of the proposal. Their cost grows with the proposal's errors, where that of independent draws
grows with the exponential of those errors.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, ndtri
from scipy.stats import rankdata

from .convergence import Diagnose, Run, passes
from .population import Population, Target, effective_size, systematic

_CHAINS = 256
#: The bins of the histogram from which a rough coordinate is drawn.
_BINS = 100
#: A coordinate is skewed if its quantiles miss those of a normal by this share of its variance.
_SKEWED = 0.02
#: The fewest draws in a row from one chain. Chains that never moved could not then seem converged.
_RUN = 8
#: The autocorrelation that thinning leaves between successive draws.
_AUTOCORRELATION = 0.1
#: A surrogate is rebuilt if its errors across the posterior have a larger standard deviation.
_TOLERANCE = 0.7
#: A surrogate that is too high by this many nats has led the chains to a false mode.
_FALSE_MODE = 20.0


@dataclass(frozen=True)
class DelayedAcceptance:
    """The chains follow a cheap surrogate, and the exact posterior accepts or refuses a move."""

    #: Maps points to the log-likelihood by term and point, and to the log posterior.
    exact: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    #: Builds a surrogate that holds around some points.
    surrogate: Callable[[np.ndarray], Target]
    #: Whether the population's own surrogate was built from points that surround the posterior.
    first_is_sound: bool = False


class ParallelChains:
    """The chains, with the proposal and the step size that they adapt together."""

    def __init__(self, population: Population) -> None:
        self.population, self.rng = population, population.rng
        self.target, self.evaluations = population.target, population.evaluations
        self.proposal, self.step_size, self.thin = population.propose(), 0.7, 4
        #: The chance that a rough coordinate is drawn afresh together with another.
        self.joint_chance = 0.3
        self.points = population.resample(_CHAINS, varied=True)
        self.log_densities = self._evaluate(self.points)
        self._learn(self.points)
        #: Whether the last round of `warm_up` left their distribution as it was.
        self.stationary = False
        #: What `_check` last found, for as long as the chains stay where they were.
        self._checked: tuple[np.ndarray, np.ndarray] | None = None
        #: The draws of `run` since the proposal or the surrogate last changed.
        self._kept: list[tuple[np.ndarray, ...]] = []

    @classmethod
    def warmed_up(
        cls, population: Population, delayed: DelayedAcceptance | None, budget: int
    ) -> ParallelChains:
        """Start from importance samples, and spend up to half the budget on reaching the target."""
        chains = cls(population)
        if delayed:
            chains._find_surrogate(delayed, budget // 2)
        else:
            chains.warm_up(budget // 2)
        return chains

    def _evaluate(self, points: np.ndarray) -> np.ndarray:
        self.evaluations += len(points)
        return np.add(*self.target(points))

    def advance(self, steps: int, tune: bool = False) -> np.ndarray:
        """Take reversible steps. Return the points by step and chain, with their log weights last.

        A step is a pCN move of the smooth coordinates, a fresh draw, or a jump of the rough ones.
        """
        count, trace, rough = len(self.points), [], self.rough
        log_proposal, self._checked = self.proposal.log_density(self.points), None
        for _ in range(steps):
            sizes = self.step_size * 2 ** self.rng.uniform(-2, 1, count)
            points = self.proposal.perturb(self.rng, self.points, sizes, rough)
            kinds = self.rng.random(count)
            fresh, jumps = kinds < 0.1 * self.step_size, kinds > 1 - 0.45 * bool(rough)
            redrawn = kinds > 1 - 0.45 * min(1 - 1 / (1 + len(rough)), 0.7)
            points[fresh] = self.proposal.sample(self.rng, int(fresh.sum()))
            points[jumps], jump_odds = self._jump(self.points[jumps], redrawn[jumps])
            densities, new_log_proposal = self._evaluate(points), self.proposal.log_density(points)
            odds = new_log_proposal - log_proposal
            odds[jumps] = jump_odds
            moved = densities + self.rng.standard_exponential(count) > self.log_densities + odds
            self.points = np.where(moved[:, None], points, self.points)
            self.log_densities = np.where(moved, densities, self.log_densities)
            log_proposal = np.where(moved, new_log_proposal, log_proposal)
            trace.append(np.column_stack([self.points, self.log_densities - log_proposal]))
            if tune:
                accepted = moved[~(fresh | jumps)].mean()
                self.step_size = min(self.step_size * np.exp(accepted - 0.4), 3.0)
            if tune and len(rough) > 1:
                accepted = moved[redrawn].mean()
                self.joint_chance = np.clip(self.joint_chance * np.exp(accepted - 0.3), 0.02, 2)
        return np.array(trace)

    def _jump(self, points: np.ndarray, redrawn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Move rough coordinates, with the smooth ones following by regression.

        Where `redrawn`, some go to draws from their histograms. Elsewhere one moves by the
        difference between two earlier points, as in differential evolution. Returns the points,
        and the log odds of each move against its reverse.
        """
        rng, rough = self.rng, self.rough
        here, columns = points[:, rough], np.arange(len(rough))
        chosen = rng.integers(max(len(rough), 1), size=(len(points), 1)) == columns
        chances = self.joint_chance * 2 ** rng.uniform(-2, 1, len(points)) * redrawn
        chosen |= rng.random(here.shape) < chances[:, None]
        first, second = self.seen[:, rough][rng.integers(len(self.seen), size=(2, len(points)))]
        shrink = np.minimum(10 ** rng.uniform(-1, 1.5, here.shape), 1)
        shrink *= rng.lognormal(0, 0.01, here.shape)
        # Bins hold equally many, so a density is the inverse of a width; outside them it is zero.
        widths = np.pad(np.diff(self.bins) + 1e-300, ((0, 0), (1, 1)), constant_values=np.inf)
        old, new = (self.bins <= here[..., None]).sum(axis=2), rng.integers(_BINS, size=here.shape)
        drawn = self.bins[columns, new] + widths[columns, new + 1] * rng.random(here.shape)
        steps = np.where(redrawn[:, None], drawn - here, (first - second) * shrink) * chosen
        odds = np.log(widths[columns, old]) - np.log(widths[columns, new + 1])
        return points + steps @ self.slopes, odds.sum(axis=1, where=chosen & redrawn[:, None])

    def refit(self, points: np.ndarray, effective: float) -> None:
        """Adapt every kind of step to some draws that are worth so many independent ones."""
        self._learn(points)
        self.proposal, self._kept = self.population.fitted_to(points, effective), []

    def _learn(self, points: np.ndarray) -> None:
        """Choose the rough coordinates, and fit their histograms and the others' regression."""
        self.seen, centred = points, points - points.mean(axis=0)
        self.rough = rough = [*self.population.rough]
        rough += _skewed(centred, rough) if self.population.high_dimensional else []
        self.bins = np.quantile(points, np.linspace(0, 1, _BINS + 1), axis=0)[:, rough].T
        self.slopes = np.linalg.lstsq(centred[:, rough], centred)[0]
        # Chance alone gives slopes, and those of a hundred coordinates would spoil a move.
        noise = centred.std(axis=0) / (centred[:, rough].std(axis=0)[:, None] + 1e-300)
        self.slopes[abs(self.slopes) < 0.15 * noise] = 0

    def warm_up(self, budget: int, rounds: int = 3) -> None:
        """Adapt the proposal and the thinning until some `rounds` leave the distribution alone."""
        history: list[np.ndarray] = []
        self.stationary = False
        while self.evaluations < budget and not self.stationary:
            lag, history = max(self.thin // 2, 2), history or [self.points]
            level = np.median(self.log_densities)
            trace = np.nan_to_num(self.advance(2 * lag + 2, tune=True)[1:], neginf=-1e3)
            correlation = _correlation(trace[: lag + 1], trace[lag:])
            needed = lag * np.log(_AUTOCORRELATION) / np.log(np.clip(correlation, 0.02, 0.95))
            self.thin = int(np.clip(np.ceil(needed), 1, 2 * max(self.thin, 4)))
            points = np.vstack(trace[np.linspace(1, 2 * lag, 4).astype(int), :, :-1])
            history = [*history, points] if _alike(history[0], points) else [points]
            recent = np.vstack(history[-3:])
            self.refit(recent, len(recent) * min(lag / max(needed, 1), 0.6))
            self.stationary = len(history) > rounds and needed <= self.thin
            if np.median(self.log_densities) > level + 0.5 * self.points.shape[1] ** 0.5:
                self._copy_the_leaders()
                history, self.stationary, self.thin = [], False, min(self.thin, 16)

    def _copy_the_leaders(self) -> None:
        """Resample chains that are still rising, so that not each of them need find the way."""
        logs = self.log_densities - self.proposal.log_density(self.points)
        logs = np.nan_to_num(logs, nan=-np.inf)
        while effective_size(logs) < min(_CHAINS, np.isfinite(logs).sum()) / 4:
            logs *= 0.7
        picks = self.rng.permutation(systematic(logs, _CHAINS))
        self.points, self.log_densities = self.points[picks], self.log_densities[picks]

    def _find_surrogate(self, delayed: DelayedAcceptance, budget: int) -> None:
        """Rebuild the surrogate until one holds where it leads the chains, or else do without."""
        if not delayed.first_is_sound:  # it need only lead them to where the next is built
            self.warm_up(min(budget, self.evaluations + 60_000), rounds=1)
        probes = self.seen
        for attempt in range(5):
            points_before, seen_before, proposal_before = self.points, self.seen, self.proposal
            if attempt or not delayed.first_is_sound:
                self._retarget(delayed.surrogate(self.rng.permutation(probes)))
                self.warm_up(max(budget, self.evaluations + 20_000 * bool(attempt)))
            else:
                self.warm_up(min(budget, self.evaluations + 100_000))
                if not self.stationary:
                    probes = self.seen
                    continue
            errors, probes = self._check(delayed)[1], self.seen
            # A rare point that the surrogate overrates costs one refusal, by however much it errs.
            median = np.median(errors)
            if np.isfinite(median) and np.maximum(errors, median - 3).std() < _TOLERANCE:
                return
            if not median > -_FALSE_MODE:  # go back, and let the next surrogate know this place
                stride = len(probes) * 4 // len(seen_before) + 1
                probes = np.vstack([seen_before, probes[::stride]])
                self.points, self.proposal, self.thin = points_before, proposal_before, 4
                self._learn(seen_before)
        self._retarget(lambda points: (np.zeros(len(points)), delayed.exact(points)[1]))
        self.warm_up(budget)

    def _retarget(self, target: Target) -> None:
        self.target, self._checked, self._kept = target, None, []
        self.log_densities = self._evaluate(self.points)

    def _check(self, delayed: DelayedAcceptance) -> tuple[np.ndarray, np.ndarray]:
        """Return the exact terms at the chains, and the log posterior less the surrogate's."""
        if self._checked is None:
            terms, log_densities = delayed.exact(self.points)
            self._checked = terms.T, log_densities - self.log_densities
        return self._checked

    def run(self, length: int, delayed: DelayedAcceptance | None) -> Run:
        """Add `length` draws to each chain without adapting, and keep as many, evenly spaced.

        With delayed acceptance, the steps between two draws are one proposal, which the ratio of
        the posterior to the surrogate accepts or refuses. So the draws are exact, whatever the
        surrogate's errors.
        """
        terms, errors = np.zeros((_CHAINS, 0)), np.zeros(_CHAINS)
        if delayed:
            terms, errors = self._check(delayed)
        if delayed and not self._kept:
            # Resampling makes the chains start from the posterior, and not from the surrogate.
            picks = self.rng.permutation(systematic(errors, _CHAINS, self.rng.random()))
            self.points, self.log_densities = self.points[picks], self.log_densities[picks]
            terms, errors = terms[picks], errors[picks]
        for _ in range(length):
            before = self.points, self.log_densities, terms, errors
            self.advance(self.thin)
            if delayed:
                proposed = self.points, self.log_densities, *self._check(delayed)
                moved = proposed[3] + self.rng.standard_exponential(_CHAINS) > errors
                self.points, self.log_densities, terms, errors = (
                    np.where(moved, new.T, old.T).T
                    for new, old in zip(proposed, before, strict=True)
                )
            self._kept.append((self.points, self.log_densities, terms, errors))
        self._checked, rounds = (terms, errors), len(self._kept) // length
        columns = zip(*self._kept[rounds - 1 :: rounds], strict=True)
        points, densities, terms, errors = (np.stack(column, axis=1) for column in columns)
        flat, fresh = points.reshape(-1, points.shape[2]), self.proposal.sample(self.rng, 2000)
        evidence = _bridge(
            self._evaluate(fresh) - self.proposal.log_density(fresh),
            densities - self.proposal.log_density(flat).reshape(densities.shape),
            errors,
        )
        return Run(points, *evidence, self.evaluations, terms=terms if delayed else None)


def run_pcn(
    population: Population,
    diagnose: Diagnose,
    chains: int,
    draws: int,
    budget: int,
    delayed: DelayedAcceptance | None = None,
) -> Run:
    """Run rounds until the diagnostics pass. Each of `chains` is some short chains, end to end."""
    short = ParallelChains.warmed_up(population, delayed, budget)
    each = max(min(_CHAINS // chains, (draws + 1) // (_RUN - 1)), 1)
    length = -(-draws // each)

    def joined(values: np.ndarray) -> np.ndarray:
        return values[: chains * each].reshape(chains, each * length, -1)[:, :draws]

    while True:
        room = (budget - short.evaluations) // (_CHAINS * length)
        short.thin = max(min(short.thin, room), 1)
        run = short.run(length, delayed)
        diagnostics = diagnose(points := joined(run.points))
        spent = _CHAINS * length * short.thin
        # R-hat compares the chains with each other, so it cannot show that all are on the move.
        early = np.concatenate(run.points[:, : length // 4 + 1]) if delayed else short.seen
        stationary = short.stationary and _alike(
            early, np.concatenate(run.points[:, length // 2 :])
        )
        if (stationary and passes(diagnostics)) or short.evaluations + spent > budget:
            terms = None if run.terms is None else joined(run.terms)
            return replace(
                run, points=points, diagnostics=diagnostics, terms=terms, stationary=stationary
            )
        if not (stationary and delayed):  # draws that cost an exact pass are worth adding to
            flat = run.points.reshape(-1, points.shape[2])
            short.refit(np.vstack([short.seen[-2000:], flat]), len(flat) / 2)
        if stationary:
            short.thin += short.thin // 2 + 1
        else:
            short.warm_up(budget - spent)


def _skewed(centred: np.ndarray, rough: list[int]) -> list[int]:
    """Return more coordinates to treat as rough: far from normal, and nearly free of the others."""
    scaled = centred / (centred.std(axis=0) + 1e-300)
    scores = ndtri((np.arange(len(scaled)) + 0.5) / len(scaled))
    misfits = 1 - (scores @ np.sort(scaled, axis=0) / len(scaled)) ** 2
    correlations, found = scaled.T @ scaled / len(scaled), list[int]()
    for column in np.argsort(-misfits)[: np.sum(misfits > _SKEWED)].tolist():
        if np.sum(correlations[column, rough + found] ** 2) < 0.25:
            found.append(column)
    return found


def _alike(early: np.ndarray, late: np.ndarray) -> bool:
    """Return whether the late points fill each coordinate's tails and halves as the early ones do.

    It notices a shift of 0.4 standard deviations, or a spread that changes by two fifths.
    """
    low, middle, high = np.quantile(early, [0.08, 0.5, 0.92], axis=0)
    tails = np.r_[np.mean(late < low, axis=0), np.mean(late > high, axis=0)]
    halves = np.mean(late < middle, axis=0)
    return bool(np.all((tails > 0.015) & (tails < 0.16)) and np.all(abs(halves - 0.5) < 0.16))


def _correlation(early: np.ndarray, late: np.ndarray) -> float:
    """Return the largest correlation of any coordinate, less what noise alone would give."""
    # Normal scores, as in a bulk ESS, keep a few far chains from deciding it.
    a, b = (ndtri((rankdata(x, axis=1) - 0.5) / x.shape[1]) for x in (early, late))
    sizes = np.sqrt((a**2).sum(axis=(0, 1)) * (b**2).sum(axis=(0, 1))) + 1e-300
    found = (a * b).sum(axis=(0, 1)) / sizes
    return float(found.max() - 0.02 * np.sqrt(np.log(len(found))))


def _bridge(fresh: np.ndarray, sampled: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """Return the log evidence and its error, by Meng and Wong's bridge sampling.

    `fresh` and `sampled` are the log weights, under the surrogate, of draws from the proposal and
    from the chains. `errors` lead from the surrogate to the posterior.
    """
    level = float(np.median(sampled))
    for _ in range(100):
        above, below = expit(fresh - level) + 1e-300, expit(level - sampled) + 1e-300
        level += np.log(above.mean() / below.mean())
    below = (below * np.exp(errors.mean() - errors)).mean(axis=1)
    variance = sum(x.var() / x.mean() ** 2 / len(x) for x in (above, below))
    return level + np.log(above.mean() / below.mean()) + errors.mean(), float(np.sqrt(variance))
