"""The warnings of a search."""

import math

import pandas as pd

from ..notices import Notice
from .ranking import plausible
from .tournament import Tournament, contenders


def reason(error: Exception) -> str:
    return " ".join(str(error).split())[:300] or type(error).__name__


def search_warnings(
    tournament: Tournament, table: pd.DataFrame, choice: str, checked: list[Notice] | Exception
) -> list[Notice]:
    candidates = tournament.candidates
    best = candidates[choice].fit
    found = list(best.warnings)
    found += [c.fit.doubt for c in candidates.values() if c.fit is not best and not c.fit.converged]
    found += [
        Notice("failed", f"{name} failed: {reason(error)}", kernel=name)
        for name, error in tournament.failed.items()
    ]
    if failed := tournament.failed_trials:
        found.append(
            Notice(
                "failed",
                f"{len(failed)} of the quick trials failed, and were passed over: {failed[0]}",
            )
        )
    if tournament.dropped:
        found.append(
            Notice(
                "dropped",
                f"{', '.join(tournament.dropped)} fell far behind on the first part of this long "
                "record and were not fitted to the whole; screen=False (--no-screen) fits them all",
                kernels=list(tournament.dropped),
            )
        )
    # A candidate with more parameters that merely keeps up is no rival: it usually contains the
    # choice. One that is no more complex, or far more probable, is.
    close = table[table.indistinguishable & plausible(table)].drop(choice, errors="ignore")
    likelier = close.probability > 3 * table.probability[choice]
    if len(rivals := close[(close.parameters <= table.parameters[choice]) | likelier]):
        others = ", ".join(f"{name} ({x:.2f})" for name, x in rivals.probability.items())
        found.append(
            Notice(
                "unclear_kernel",
                f"LOO cannot separate {choice} (posterior probability "
                f"{table.probability[choice]:.2f}) from {others}",
                kernels=[choice, *rivals.index],
            )
        )
    if doubtful := [name for name in contenders(table) if len(candidates[name].loo.doubtful)]:
        found.append(
            Notice(
                "pareto_k",
                f"{', '.join(doubtful)}: some stretch has a Pareto k above ArviZ's limit and no "
                "exact refit, so the ELPD may be too high; raise max_refits",
                kernels=doubtful,
            )
        )
    if unscored := [
        name for name, c in candidates.items() if c.holdout and math.isnan(c.holdout.score)
    ]:
        found.append(
            Notice(
                "no_holdout",
                f"{', '.join(unscored)}: no hold-out score, as its refit did not converge",
                kernels=unscored,
            )
        )
    if isinstance(checked, Exception):
        return [*found, Notice("failed", f"{choice} could not be checked: {reason(checked)}")]
    return found + checked
