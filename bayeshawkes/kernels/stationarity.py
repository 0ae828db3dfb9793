"""The paper's stationarity expressions. A kernel is stationary where they are below 1."""

import math

from .algebra import Base, Kernel, Product
from .shapes import EXP, PWL, SNS, SQR


def stationarity(kernel: Kernel) -> float:
    """Evaluate the paper's expression for a kernel: its branching ratio, or a bound on it.

    The four bases and eight of the ten products of two have exact expressions, which equal the
    integral. PWL*PWL, PWL*SNS and all longer products get `product_bound`.
    """
    return sum(_of_product(term) for term in kernel.terms)


def product_bound(product: Product) -> float:
    """Bound the integral of any product from above, by that of one EXP * PWL * SQR.

    Exponentials multiply into one. Power laws are bounded by one with the smallest c and the sum
    of the exponents, and each sine by its amplitude up to the nearest cutoff.
    """
    decays = [factor for factor in product.factors if isinstance(factor, EXP)]
    laws = [factor for factor in product.factors if isinstance(factor, PWL)]
    ceiling: list[Base] = []
    if decays:
        ceiling.append(EXP(1.0, sum(decay.beta for decay in decays)))
    if laws:
        ceiling.append(PWL(1.0, min(law.c for law in laws), sum(law.p for law in laws)))
    if product.cutoff() is not None:
        ceiling.append(SQR(1.0, product.cutoff()))
    amplitude = math.prod(factor.amplitude for factor in product.factors)
    return amplitude * Product(tuple(ceiling)).branching_ratio if amplitude else 0.0


def _of_product(product: Product) -> float:
    kinds = {type(factor) for factor in product.factors}
    size = len(product.factors)
    bounded = size > 2 or (size == 2 and kinds in ({PWL}, {PWL, SNS}))
    return product_bound(product) if bounded else product.branching_ratio
