"""Fit a structure to the discretized estimate, by its L1 residue."""

from collections.abc import Iterable

import numpy as np

from ..errors import InputError
from ..kernels import Product, Structure, Sum
from .coordinates import ShapeSpace
from .estimate import KernelEstimate
from .fits import MAX_EXPONENT, ResidueFit
from .l1_minimizer import minimize_deviations
from .smoothing import triangle_masses


def fit_residue(estimate: KernelEstimate, structure: Structure | str) -> ResidueFit:
    """Find the kernel of a structure with the least L1 distance from a discretized estimate.

    All its parameters are free. Nothing is random, and the fit is not held to be stationary.

    Parameters
    ----------
    estimate : KernelEstimate
    structure : str or Structure
        Any sum of products, such as "EXP+PWL*SQR", or "POISSON".

    Returns
    -------
    ResidueFit
    """
    if not isinstance(estimate, KernelEstimate):
        raise InputError(
            f"fit_residue needs a KernelEstimate, not {type(estimate).__name__}; "
            "make one with estimate_kernel(events)"
        )
    structure = Structure.parse(structure)
    return _assemble(estimate, _fit_terms(estimate, structure, estimate.masses))


def fit_addition(estimate: KernelEstimate, parent: ResidueFit, base: str) -> ResidueFit:
    """Add the base kernel that best fits what `parent` leaves over. The parent stays as it is."""
    kept, grid = parent.kernel.terms, len(estimate.lags)
    explained = sum(triangle_masses(term, grid, estimate.step)[0] for term in kept)
    added = _fit_terms(estimate, Structure.parse(base), estimate.masses - explained)
    return _assemble(estimate, [*kept, *added])


def _fit_terms(estimate: KernelEstimate, structure: Structure, target: np.ndarray) -> list[Product]:
    """Search in units of the step, then scale each term to its mass in the user's unit."""
    if not structure.terms:
        return []
    grid = len(target)
    # A power law's amplitude holds c ** p, which in an extreme unit needs a lower cap on p.
    for exponent in MAX_EXPONENT / 2.0 ** np.arange(8):
        space = ShapeSpace(structure, grid, exponent)
        point, masses = minimize_deviations(space.profiles, space.size, target)
        terms = space.terms(point, estimate.step)
        with np.errstate(all="ignore"):
            totals = np.array([triangle_masses(t, grid, estimate.step).sum() for t in terms])
            sizes = np.abs(np.log10([totals, totals / estimate.step]))
        if (sizes < 280).all():
            return [term.scaled(by) for term, by in zip(terms, masses / totals, strict=True)]
    raise InputError(
        f"the amplitude of {structure} overflows with a step of {estimate.step:.3g}; "
        "express the times in a unit nearer to the gaps between events"
    )


def _assemble(estimate: KernelEstimate, terms: Iterable[Product]) -> ResidueFit:
    terms = tuple(terms)
    structure = Structure.parse(Sum(terms))
    order = structure.term_names.index
    kernel = Sum(tuple(sorted(terms, key=lambda term: order(Structure.parse(term).name))))
    mu = estimate.rate * max(0.0, 1 - kernel.branching_ratio)
    return ResidueFit(structure.name, kernel, mu, estimate.residue(kernel), structure.name)
