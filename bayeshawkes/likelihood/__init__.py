"""The Hawkes log-likelihood: the direct sum, which is the reference, and the fast path."""

from .evaluation import log_likelihood
from .fast import Likelihood
from .surrogate.coreset import Coreset
from .table.cache import TableCache
