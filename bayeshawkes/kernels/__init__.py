"""Base shapes, their sums and products, integrals, and the names of structures."""

from .algebra import NO_EXCITATION, Base, Kernel, Product, Sum, as_kernel
from .densities import GAMMA, LOGNORMAL
from .shapes import BASES, EXP, LAG, PWL, SHAPES, SNS, SQR
from .stationarity import product_bound, stationarity
from .structure import MAX_BASES, Structure, depth_two
