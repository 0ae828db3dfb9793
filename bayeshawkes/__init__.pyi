# What editors and type checkers see of the names that __init__.py loads on first use.

from .decomposition import decompose, estimate_kernel
from .errors import InputError
from .events import Events
from .inference import ConvergenceWarning, fit
from .kernels import EXP, PWL, SNS, SQR
from .likelihood import Periodic, Profile, Trend, log_likelihood
from .models import Prior
from .models.building import build_model
from .models.distribution import Hawkes
from .prediction.checking import check
from .prediction.forecasting import forecast
from .prediction.rates import background_probability, intensity
from .prediction.simulation import simulate
from .reading import price_events, read_events
from .reporting.batches import search_many
from .reporting.check_plots import plot_qq
from .reporting.kernel_plots import plot_covariance, plot_kernel
from .reporting.page import report
from .reporting.saving import load, save
from .reporting.search_plots import plot_ranking, plot_tree
from .reporting.time_plots import plot_background, plot_forecast, plot_intensity
from .reporting.words import explain
from .selection import average_kernel, compare, score, search, term_shares

__version__: str
__all__ = [
    "ConvergenceWarning",
    "EXP",
    "Events",
    "Hawkes",
    "InputError",
    "PWL",
    "Periodic",
    "Prior",
    "Profile",
    "SNS",
    "SQR",
    "Trend",
    "average_kernel",
    "background_probability",
    "build_model",
    "check",
    "compare",
    "decompose",
    "estimate_kernel",
    "explain",
    "fit",
    "forecast",
    "intensity",
    "load",
    "log_likelihood",
    "plot_background",
    "plot_covariance",
    "plot_forecast",
    "plot_intensity",
    "plot_kernel",
    "plot_qq",
    "plot_ranking",
    "plot_tree",
    "price_events",
    "read_events",
    "report",
    "save",
    "score",
    "search",
    "search_many",
    "simulate",
    "term_shares",
]
