"""The Hawkes log-likelihood.

Three solvers compute it exactly, and share the protocol in `solver.py`. The surrogate wraps one of
them, and only approximates it.
"""

from .batched import TableSolver
from .compiled import CompiledSolver
from .direct import DirectSolver
from .evaluation import log_likelihood
from .random_levels import table_solver
from .solver import Solver
from .surrogate.surrogate import Surrogate
from .table.cache import TableCache
