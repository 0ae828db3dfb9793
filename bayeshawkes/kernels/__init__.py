"""Base shapes, their sums and products, integrals, and the names of structures."""

from .algebra import NO_EXCITATION, Base, Kernel, Product, Sum, as_kernel
from .shapes import BASES, EXP, PWL, SNS, SQR
from .stationarity import product_bound, stationarity
from .structure import MAX_BASES, Structure, depth_two

__all__ = [
    "BASES",
    "EXP",
    "MAX_BASES",
    "NO_EXCITATION",
    "PWL",
    "SNS",
    "SQR",
    "Base",
    "Kernel",
    "Product",
    "Structure",
    "Sum",
    "as_kernel",
    "depth_two",
    "product_bound",
    "stationarity",
]
