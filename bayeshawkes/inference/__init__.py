"""Sampling, convergence and the fit. PyMC and ArviZ load only when they are needed."""

from .fitting import fit
from .result import INTERVAL, Fit
from .settings import Settings
