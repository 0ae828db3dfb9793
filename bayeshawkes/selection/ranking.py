"""The table of candidates, and the rule that chooses among them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import softmax

from ..errors import InputError
from ..inference import Fit
from .loo import Loo

#: A candidate within this many nats, or two standard errors, of the top cannot be told from it.
MARGIN = 4.0
#: The most by which another candidate may outweigh the choice in posterior probability.
ODDS = 20


def rank(fits: Mapping[str, Fit], scores: Mapping[str, Loo]) -> pd.DataFrame:
    """Tabulate fits to the same events, highest ELPD first."""
    names = sorted(fits, key=lambda name: -scores[name].elpd.sum())
    elpd = np.array([scores[name].elpd for name in names])
    behind = elpd[0] - elpd
    evidence, error = np.array([(fits[n].log_evidence, fits[n].log_evidence_se) for n in names]).T
    probability = softmax(evidence)
    # The delta method: each log evidence moves every probability through the softmax.
    slopes = probability[:, None] * (np.eye(len(names)) - probability)
    table = pd.DataFrame(
        {
            "elpd": elpd.sum(axis=1),
            "elpd_diff": behind.sum(axis=1),
            "dse": behind.std(axis=1) * np.sqrt(elpd.shape[1]),
            "weight": stacking_weights(elpd),
            "probability": probability,
            "probability_se": np.linalg.norm(slopes * error, axis=1),
            "log_evidence": evidence,
            "parameters": [fits[name].specification.size for name in names],
            "branching_ratio": [fits[name].draws["branching_ratio"].mean() for name in names],
            "r_hat": [fits[name].r_hat for name in names],
            "ess_bulk": [fits[name].ess_bulk for name in names],
            "converged": [fits[name].converged for name in names],
            "pareto_k": [_largest_k(scores[name]) for name in names],
            "refits": [scores[name].refitted.sum() for name in names],
        },
        index=pd.Index(names, name="kernel"),
    )
    table["indistinguishable"] = table.elpd_diff <= np.maximum(MARGIN, 2 * table.dse)
    return table


def _largest_k(loo: Loo) -> float:
    rest = loo.pareto_k[~loo.refitted]
    return rest.max() if len(rest) else 0.0


def plausible(table: pd.DataFrame) -> pd.Series:
    """Which candidates no other outweighs by more than `ODDS` in posterior probability."""
    return table.probability * ODDS >= table.probability.max()


def choose(table: pd.DataFrame) -> str:
    """Among the plausible, the simplest that LOO cannot tell from the top; then the best ELPD."""
    table = table[plausible(table)]
    return (
        table[table.indistinguishable].parameters.idxmin()
        if table.indistinguishable.any()
        else table.index[0]
    )


def stacking_weights(elpd: np.ndarray) -> np.ndarray:
    """The mixture of candidates (rows) with the best leave-one-out predictions."""
    density, count = np.exp(elpd - elpd.max(axis=0)), len(elpd)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        # At the optimum of this unconstrained form, the weights add up to 1 by themselves.
        mixed = weights @ density + 1e-100
        return weights.sum() - np.log(mixed).mean(), 1 - (density / mixed).mean(axis=1)

    start, options = np.full(count, 1 / count), {"ftol": 1e-14, "gtol": 1e-9}
    found = minimize(loss, start, jac=True, bounds=[(1e-10, None)] * count, options=options).x
    return found / found.sum()


def compare(fits: Mapping[str, Any] | Sequence[Any]) -> pd.DataFrame:
    """Rank fits to the same events by PSIS-LOO, whatever their kernels, backgrounds or marks.

    Parameters
    ----------
    fits : dict or list of Fit or Search
        A search stands for its best fit. A list is labelled by kernel and background.

    Returns
    -------
    pandas.DataFrame
        With the columns of a search's table, and ``chosen`` for the same rule.
    """
    results = list(fits.values() if isinstance(fits, Mapping) else fits)
    best = [getattr(result, "best", result) for result in results]
    if not best or not all(isinstance(fit, Fit) for fit in best):
        raise InputError(
            "compare takes a dict or a list of fits or searches; networks go to bh.score"
        )
    labels = list(fits) if isinstance(fits, Mapping) else [_label(fit) for fit in best]
    if len(set(labels)) < len(labels):
        raise InputError("two of the fits have the same model; name them in a dict")
    first = best[0].events
    for label, fit in zip(labels, best, strict=True):
        if (
            not np.array_equal(fit.events.times, first.times)
            or fit.events.duration != first.duration
        ):
            hint = "; rounded times need the same seed in every fit" if first.was_spread else ""
            raise InputError(f"{label} was fitted to other events than {labels[0]}{hint}")
    scores = [Loo.of(r) if isinstance(r, Fit) else r.scores[r.choice] for r in results]
    table = rank(dict(zip(labels, best, strict=True)), dict(zip(labels, scores, strict=True)))
    return table.assign(chosen=table.index == choose(table)).rename_axis("model")


def _label(fit: Fit) -> str:
    marked = ["marked"] * (fit.parameters.exponent is not None)
    return ", ".join([fit.name, *marked, *fit.specification.effects.labels])
