"""The Hawkes log-likelihood: the direct sum, which is the reference, and the fast path."""

from .background import Background
from .components import Periodic, Profile, Trend
from .evaluation import log_likelihood
from .fast import Likelihood, Parameters
from .marks import mark_quadrature, reference_mark

__all__ = [
    "Background",
    "Likelihood",
    "Parameters",
    "Periodic",
    "Profile",
    "Trend",
    "log_likelihood",
    "mark_quadrature",
    "reference_mark",
]
