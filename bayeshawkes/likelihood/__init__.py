"""The Hawkes log-likelihood.

Three solvers compute it exactly for times, and one for counts in cells. They share the protocol in
`solver.py`. The surrogate wraps one of them, and only approximates it.
"""

from .base import BatchedSolver
from .batched import TableSolver
from .cells.solver import CellSolver
from .choice import table_solver
from .compiled import CompiledSolver
from .direct import DirectSolver
from .evaluation import log_likelihood
from .solver import Solver
from .surrogate.surrogate import Surrogate
from .table.cache import TableCache
