"""A few events, weighted so that their log intensities add up as those of a whole record do.

Events are picked by how much their intensity varies over some probes. The weights are then bent as
little as it takes to give about the right sum at each probe. That holds for any kernel and any
effect, but only near the probes, so it only ever guides a sampler; it is never the likelihood.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...effects import Parameters
from ..fast import Likelihood
from ..intensities import add_moments
from .sample import Sample
from .softened import Softened

#: The errors in nats that may be allowed at a probe.
_SLACKS = np.geomspace(0.02, 200, 25)


class Coreset:
    """About `size` events that stand for all but the `omitted`: evenly, if there are no probes."""

    def __init__(
        self,
        likelihood: Likelihood,
        probes: Parameters | None,
        size: int,
        rng: np.random.Generator,
        omitted: range = range(0),
    ) -> None:
        self.cuts, self.kept = likelihood.stretches_around(omitted)
        counted = np.ones(len(likelihood.record.scored))
        likelihood = Softened(likelihood, probes, jumps=size < len(counted) / 4)
        counted[omitted.start : omitted.stop] = 0
        importance = counted
        if probes is not None:
            totals, variances = _survey(likelihood, probes, counted)
            importance = (variances + 0.2 * variances.mean() + 1e-300) * counted
        chances = _chances(importance, size)
        # A fast kernel acts on few events, so the closer two are, the likelier they are picked.
        for source in map(likelihood.source, dict.fromkeys(likelihood.sources or [None])):
            lags = source.scored.times - source.record.latest(source.scored)[0]
            share = size / 25 / max(len({*likelihood.sources}), 1) ** 0.5
            closest = np.argsort(lags)[: int(share / max(np.median(chances), 1e-3))]
            floor = np.minimum(share / np.arange(1, len(closest) + 1), 1) * counted[closest]
            chances[closest] = np.maximum(chances[closest], floor)
        # Steps of equal chance spread the picks evenly through time.
        rows = np.flatnonzero(np.diff(np.floor(np.cumsum(np.r_[rng.random(), chances]))))
        self.likelihood = Sample(likelihood, rows, probes)
        self.weights, self.level = 1 / chances[rows], 0.0
        if probes is not None:
            # The weights also make up for what the sample gets wrong in the integrals. Errors in
            # the marks' weights cancel only if these are as narrow as those of the survey.
            integrals = Sample(likelihood, rows[:1], None, likelihood.narrow)
            right = integrals.terms(probes, self.cuts, weights=np.zeros(1))
            wrong = self.likelihood.terms(probes, self.cuts, weights=0 * self.weights)
            with np.errstate(invalid="ignore"):
                self._calibrate(probes, totals + (right - wrong)[self.kept].sum(axis=0))

    def _calibrate(self, probes: Parameters, totals: np.ndarray) -> None:
        logs = self._logs(probes)
        sound = np.isfinite(totals) & np.isfinite(logs).all(axis=0)
        logs, totals = logs[:, sound], totals[sound]
        means = logs.mean(axis=1)
        logs -= means[:, None]
        # Under the sampling of the events, the errors at the probes have this covariance.
        bends = logs * (self.weights * (self.weights - 1))[:, None]
        sizes, axes = np.linalg.eigh(logs.T @ bends)
        errors = (totals - totals.mean() - self.weights @ logs) @ axes
        # Jumps at events that were not picked are noise. Bending to fit it would make false peaks,
        # so the slack is the one under which the errors are likeliest.
        variances = np.add.outer(_SLACKS**2, np.maximum(sizes, 0) + 1e-12 * sizes.sum())
        best = (np.log(variances) + errors**2 / variances).sum(axis=1).argmin()
        self.weights = self.weights + bends @ (axes @ (errors / variances[best]))
        self.level = totals.mean() - self.weights @ means

    def _logs(self, parameters: Parameters) -> np.ndarray:
        logs = np.full((len(self.weights), parameters.matrix().shape[1]), -np.inf)
        for rows, draws, values in self.likelihood.log_rates(parameters):
            logs[rows, draws] = values
        return logs

    def __call__(self, parameters: Parameters) -> np.ndarray:
        """The approximate log-likelihood of each draw."""
        terms = self.likelihood.terms(parameters, self.cuts, weights=self.weights)
        return terms[self.kept].sum(axis=0) + self.level


def _survey(
    likelihood: Likelihood, probes: Parameters, counted: np.ndarray
) -> Sequence[np.ndarray]:
    """Each probe's sum of log intensities, and each event's variance of it over the probes."""
    totals, moments = np.full(probes.matrix().shape[1], np.nan), np.zeros((len(counted), 2))
    for rows, draws, logs in likelihood.log_rates(probes):
        sums = totals[draws] if rows.start else np.zeros(len(draws))
        add_moments(logs, counted[rows], sums, moments[rows])
        totals[draws] = sums
    means, squares = moments.T / max(np.sum(~np.isnan(totals)), 1)
    return totals, np.clip(np.nan_to_num(squares - means**2), 0, 1e3)


def _chances(importance: np.ndarray, size: int) -> np.ndarray:
    """Chances in proportion to the importance, but at most 1, that add up to about `size`."""
    if np.count_nonzero(importance) <= size:
        return np.sign(importance)
    scale = size / importance.sum()
    for _ in range(8):
        scale *= size / np.minimum(scale * importance, 1).sum()
    return np.minimum(scale * importance, 1)
