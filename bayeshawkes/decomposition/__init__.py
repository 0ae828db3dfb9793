"""The paper's method: the discretized estimate, residue fits, and the greedy choice among them."""

from .covariance import MAX_GRID
from .estimate import DEFAULT_GRID, DEFAULT_QUANTILE, KernelEstimate, estimate_kernel
from .fits import DirectFit, ResidueFit
from .greedy import MAX_DEPTH, decompose
from .likelihood_fit import maximum_likelihood
from .residue import fit_residue
from .result import Decomposition
