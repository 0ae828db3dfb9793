"""The description of a model, and its PyMC form. Only `building` and `distribution` load PyMC."""

from .specification import Specification
