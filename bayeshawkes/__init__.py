"""Bayesian kernel search for Hawkes processes.

Names load on first use, so importing the package, or asking the command for help, is instant.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "errors": ["InputError"],
    "kernels": ["EXP", "PWL", "SQR", "SNS"],
    "events": ["Events"],
    "reading": ["read_events", "price_events"],
    "likelihood": ["log_likelihood", "Periodic", "Trend", "Profile"],
    "decomposition": ["estimate_kernel", "decompose"],
    "models": ["Prior"],
    "models.building": ["build_model"],
    "models.distribution": ["Hawkes"],
    "inference": ["fit", "ConvergenceWarning"],
    "selection": ["search", "compare", "score", "average_kernel", "term_shares"],
    "reporting.saving": ["save", "load"],
    "reporting.batches": ["search_many"],
    "prediction.simulation": ["simulate"],
    "prediction.forecasting": ["forecast"],
    "prediction.checking": ["check"],
    "prediction.rates": ["intensity", "background_probability"],
    "reporting.words": ["explain"],
    "reporting.kernel_plots": ["plot_kernel", "plot_covariance"],
    "reporting.search_plots": ["plot_ranking", "plot_tree"],
    "reporting.time_plots": ["plot_intensity", "plot_background", "plot_forecast"],
    "reporting.check_plots": ["plot_qq"],
    "reporting.page": ["report"],
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
