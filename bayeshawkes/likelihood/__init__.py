"""The Hawkes log-likelihood: the direct sum, which is the reference, and the fast path."""

from .cache import TableCache
from .coreset import Coreset
from .evaluation import log_likelihood
from .fast import Likelihood
