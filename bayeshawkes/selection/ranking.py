"""The table of candidates, and the rule that chooses among them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import softmax

from ..errors import InputError
from ..events.cells import occupied_cells
from ..inference import Fit
from ..inference.diagnostics import compare_elpd
from ..inference.loo import Loo
from ..prediction.ensemble import Ensemble

#: A candidate within this many nats, or two standard errors, of the top cannot be told from it.
MARGIN = 4.0
#: The most by which another candidate may outweigh the choice in posterior probability.
ODDS = 20


def rank(fits: Mapping[str, Fit], scores: Mapping[str, Loo], stacking: bool = True) -> pd.DataFrame:
    """Tabulate fits to the same events, highest ELPD first. `stacking` is as in `compare_elpd`."""
    names = sorted(fits, key=lambda name: -scores[name].elpd.sum())
    elpd = np.array([scores[name].elpd for name in names])
    compared = compare_elpd(elpd, stacking)
    evidence, error = np.array([(fits[n].log_evidence, fits[n].log_evidence_se) for n in names]).T
    table = pd.DataFrame(
        {
            "elpd": elpd.sum(axis=1),
            "elpd_diff": (elpd[0] - elpd).sum(axis=1),
            "dse": compared.dse.to_numpy(),
            "weight": compared.weight.to_numpy(),
            **probabilities(evidence, error),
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


def probabilities(log_evidence: np.ndarray, error: np.ndarray) -> dict[str, np.ndarray]:
    """Return the posterior probabilities of equally likely models, with their standard errors."""
    probability = softmax(log_evidence)
    # The delta method: each log evidence moves every probability through the softmax.
    slopes = probability[:, None] * (np.eye(len(probability)) - probability)
    return {"probability": probability, "probability_se": np.linalg.norm(slopes * error, axis=1)}


def _largest_k(loo: Loo) -> float:
    rest = loo.pareto_k[~loo.refitted]
    return rest.max() if len(rest) else 0.0


def plausible(table: pd.DataFrame) -> pd.Series:
    """Return which candidates no other outweighs by more than `ODDS`, if the odds are known."""
    return ~(table.probability * ODDS < table.probability.max())


def choose(table: pd.DataFrame) -> str:
    """Among the plausible, the simplest that LOO cannot tell from the top; then the best ELPD."""
    table = table[plausible(table)]
    return (
        table[table.indistinguishable].parameters.idxmin()
        if table.indistinguishable.any()
        else table.index[0]
    )


def compare(fits: Mapping[str, Fit | Ensemble] | Sequence[Fit | Ensemble]) -> pd.DataFrame:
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
    if not results or not all(isinstance(result, Fit | Ensemble) for result in results):
        raise InputError(
            "compare takes a dict or a list of fits or searches; networks go to bh.score"
        )
    best = [result if isinstance(result, Fit) else result.best for result in results]
    labels = list(fits) if isinstance(fits, Mapping) else [_label(fit) for fit in best]
    if len(set(labels)) < len(labels):
        raise InputError("two of the fits have the same model; name them in a dict")
    first = best[0].events
    alike = all(fit.events.duration == first.duration for fit in best)
    for label, fit in zip(labels, best, strict=True):
        if _observations(fit) != _observations(best[0]):
            raise InputError(
                f"{label} is a likelihood of {_observations(fit)}, and {labels[0]} one of "
                f"{_observations(best[0])}; those cannot be compared, so give both the same ties= "
                "and space="
            )
        if fit.specification.effects.space and fit.events.region != first.region:
            raise InputError(f"{label} was fitted in another region than {labels[0]}")
        same = all(map(np.array_equal, occupied_cells(fit.events), occupied_cells(first)))
        same_time = np.isclose(_duration(fit, alike), _duration(best[0], alike), rtol=1e-9, atol=0)
        if not (same_time and same):
            hint = "; rounded times need the same seed in every fit" if first.was_spread else ""
            raise InputError(f"{label} was fitted to other events than {labels[0]}{hint}")
    scores = [Loo.of(r) if isinstance(r, Fit) else r.scores[r.best.name] for r in results]
    if not alike:  # a model must pay for the silences that it chose
        best = [replace(x, log_evidence=x.log_evidence + _log_prior(x)) for x in best]
    table = rank(dict(zip(labels, best, strict=True)), dict(zip(labels, scores, strict=True)))
    return table.assign(chosen=table.index == choose(table)).rename_axis("model")


def _observations(fit: Fit) -> str:
    if not fit.events.binned:
        return "times and places" if fit.specification.effects.space else "times"
    kind = "counts" if fit.events.tie_rule == "count" else "occupancy"
    return f"{kind} in cells of {fit.events.resolution:.6g}"


def _duration(fit: Fit, as_fitted: bool) -> float:
    """Return the observed time as it was fitted, or else before a search took any silences out."""
    silences = None if as_fitted else fit.specification.effects.observation
    return fit.events.duration + (sum(silences.ends) - sum(silences.starts) if silences else 0)


def _log_prior(fit: Fit) -> float:
    return sum(effect.log_prior(fit.events) for effect in fit.specification.effects.named.values())


def _label(fit: Fit) -> str:
    marked = ["marked"] * (fit.parameters.mark_effect is not None)
    return ", ".join([fit.name, *marked, *fit.specification.effects.labels])
