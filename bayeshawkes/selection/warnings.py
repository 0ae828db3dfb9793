"""The warnings of a search."""

import math

import pandas as pd

from ..notices import Notice
from ..parallel.runner import reason
from .ranking import plausible
from .tournament import Tournament, contenders
from .trials import Trials


def search_warnings(tournament: Tournament, trials: Trials, choice: str) -> list[Notice]:
    """Return the chosen fit's warnings, and those about the other candidates."""
    candidates, table = tournament.candidates, tournament.table
    best = candidates[choice].fit
    found = list(best.warnings)
    found += [x.fit.doubt for x in candidates.values() if x.fit is not best and not x.fit.converged]
    for name, error in tournament.failed.items():
        found.append(Notice("failed", f"{name} failed: {reason(error)}", kernel=name))
    for model, error in list(trials.failed.items())[:1]:
        text = (
            f"{len(trials.failed)} of the quick trials failed, and were passed over: "
            f"{model.structure} ({reason(error)})"
        )
        found.append(Notice("failed", text))
    found += _listing(
        "dropped",
        [name for name, note in tournament.dropped.items() if "margin" in note.values],
        " fell far behind on the first part of this long record and were not fitted to the whole; "
        "screen=False (--no-screen) keeps them all",
    )
    found += _unclear_kernel(table, choice)
    found += _listing(
        "pareto_k",
        [name for name in contenders(table) if len(candidates[name].loo.doubtful)],
        ": some block has a Pareto k above ArviZ's limit and no exact refit, so the ELPD may be "
        "too high; raise max_refits",
    )
    return found + _listing(
        "no_holdout",
        [name for name, x in candidates.items() if x.holdout and math.isnan(x.holdout.score)],
        ": no hold-out score, as its refit did not converge",
    )


def _listing(code: str, kernels: list[str], text: str) -> list[Notice]:
    """Return a notice that opens with the names of some kernels, if there are any."""
    return [Notice(code, ", ".join(kernels) + text, kernels=kernels)] if kernels else []


def _unclear_kernel(table: pd.DataFrame, choice: str) -> list[Notice]:
    """Name the close candidates that are no more complex than the choice, or far more probable.

    One with more parameters that merely keeps up usually contains the choice.
    """
    close = table[table.indistinguishable & plausible(table)].drop(choice, errors="ignore")
    likelier = close.probability > 3 * table.probability[choice]
    close = close[(close.parameters <= table.parameters[choice]) | likelier]
    # This table has only the kernels that were sampled, which leaves their odds as they are.
    odds = close.probability / table.probability[choice]
    others = ", ".join(f"{name} ({x:.2g} times as probable)" for name, x in odds.items())
    text = f"LOO cannot separate {choice} from {others}"
    return [Notice("unclear_kernel", text, kernels=[choice, *close.index])] if others else []
