"""Q-Q plots of a check."""

import re

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from ..errors import InputError
from ..inference import INTERVAL, Fit
from ..prediction.check import Check, NetworkCheck, check
from ..prediction.ensemble import Ensemble, best_fit
from .canvas import BLUE, GREY, axes, finish, in_units, log_scale


def plot_qq(
    result: Fit | Ensemble | Check, kind: str = "residuals", *, ax: Axes | None = None
) -> Axes:
    """Plot observed quantiles against the model's, with a pointwise 90% band.

    Parameters
    ----------
    result : Fit, Search or Check
        Pass a `Check` to draw both kinds from one run. One type of a network has residuals only.
    kind : {"residuals", "gaps"}
        The time-rescaled residuals against the unit exponential; or, as in the paper, the
        observed gaps between events against simulated ones.
    ax : matplotlib.axes.Axes, optional
    """
    if kind not in ("residuals", "gaps"):
        raise InputError(f'kind must be "residuals" or "gaps", not {kind!r}')
    if isinstance(result, NetworkCheck):
        raise InputError("this function takes one type's check, not a network's; pass check[name]")
    checked = result if isinstance(result, Check) else check(best_fit(result, linked=True))
    if (
        kind == "gaps"
        and not checked.table.index.str.startswith(("gaps", "dispersion, short")).any()
    ):
        raise InputError('no records were simulated for this check; use kind="residuals"')
    ax = axes(ax)
    if kind == "residuals":
        count = len(checked.residuals)
        # Every one of the largest, where a misfit shows, and a sample of the crowded rest.
        ranks = np.unique(count + 1 - np.geomspace(1, count, 250).round().astype(int))
        observed = np.sort(checked.residuals)[ranks - 1]
        # The k-th smallest of n uniforms is Beta(k, n + 1 - k).
        levels = stats.beta.ppf(np.c_[[0.5, *INTERVAL]], ranks, count + 1 - ranks)
        expected, low, high = -np.log1p(-levels)
        x, y = "unit exponential quantile", "time-rescaled residual"
    else:
        gaps = checked.gaps[checked.gaps.observed > 0]
        observed, expected, low, high = gaps.to_numpy().T
        x, y = in_units("simulated gap", checked.unit), in_units("observed gap", checked.unit)
        if len(gaps):
            log_scale(ax, "xy")
    ax.fill_between(expected, low, high, color=GREY, alpha=0.22, linewidth=0, label="90% band")
    # The name of a target's model lists all its sources.
    name = checked.name if re.fullmatch(r"[A-Z+*]+", checked.name) else "the model"
    ax.plot(expected, expected, color=GREY, linewidth=1, label=f"if {name} were true")
    ax.plot(expected, observed, "o", color=BLUE, ms=3, label="observed")
    return finish(ax, x=x, y=y, converged=checked.converged, legend="upper left")
