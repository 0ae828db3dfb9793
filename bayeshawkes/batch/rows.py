"""A search as a row of a batch's table."""

from __future__ import annotations

from ..aliases import Json
from ..prediction.averaging import branching_ratio
from ..selection import Search


def summarize(result: Search) -> Json:
    """One search as a row of the batch's table."""
    best, row, paper = result.best, result.table.loc[result.choice], result.paper
    ratio, low, high = branching_ratio(result)
    return {
        "events": len(best.events),
        "best": best.name,
        "probability": row.probability,
        "indistinguishable": " ".join(result.indistinguishable),
        "branching_ratio": ratio,
        "branching_ratio_low": low,
        "branching_ratio_high": high,
        "elpd": row.elpd,
        "holdout": row.holdout,
        "converged": best.converged,
        "paper_k1": paper and paper.k1,
        "paper_k2": paper and paper.k2,
        "paper_choice": paper and paper.choice,
        "paper_holdout": result.paper_holdout,
        "effects": ", ".join(step.effect for step in result.tried if step.kept),
        "average_holdout": result.average_holdout,
        "warnings": " | ".join(result.warnings),
    }


COLUMNS = (
    "name status reason events best probability indistinguishable branching_ratio "
    "branching_ratio_low branching_ratio_high elpd holdout converged paper_k1 paper_k2 "
    "paper_choice paper_holdout warnings file effects average_holdout"
)
