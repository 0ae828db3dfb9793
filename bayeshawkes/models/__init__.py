"""Priors and the PyMC model of a structure. Only `building` and `distribution` load PyMC."""

from .priors import Prior
from .specification import Specification

__all__ = ["Prior", "Specification"]
