"""Point fits of one structure: to the discretized estimate, or to the events themselves."""

from dataclasses import dataclass

from ..kernels import PWL, Base, Kernel, Structure, stationarity

#: A power law tends to an exponential as p grows with c / p fixed. From here on it counts as one.
EXPONENTIAL_LIMIT = 10.0
#: Where searches stop p, which keeps the amplitude, a multiple of ``c ** p``, inside a float.
MAX_EXPONENT = 20.0


@dataclass(frozen=True, repr=False)
class PointFit:
    """One value for each parameter of a structure, in the events' time unit."""

    name: str
    kernel: Kernel
    mu: float

    @property
    def values(self) -> dict[str, float]:
        """The kernel's parameters, by the names that they have in a posterior."""
        values = {}
        for slots, term in zip(Structure.parse(self.name).layout, self.kernel.terms, strict=True):
            for slot, factor in zip(slots, term.factors, strict=True):
                if slot.amplitude:
                    values[slot.amplitude] = factor.values[0]
                values.update({name: getattr(factor, key) for key, name in slot.variables.items()})
        return values

    @property
    def stationarity(self) -> float:
        """The paper's expression: the branching ratio, or for some products a bound on it."""
        return float(stationarity(self.kernel))

    @property
    def stationary(self) -> bool:
        """Whether `stationarity` is strictly below 1."""
        return self.stationarity < 1

    @property
    def counts_as(self) -> str:
        """The name, with EXP for every power law that has run to its exponential limit."""

        def kind(factor: Base) -> str:
            at_limit = isinstance(factor, PWL) and factor.p >= EXPONENTIAL_LIMIT
            return "EXP" if at_limit else type(factor).__name__

        return Structure.of(map(kind, term.factors) for term in self.kernel.terms).name


@dataclass(frozen=True, repr=False)
class ResidueFit(PointFit):
    """The kernel of one structure that lies nearest to a discretized estimate.

    Attributes
    ----------
    name : str
        The canonical name of the structure.
    kernel : Kernel
        Laid out as `Structure.kernel` does. A term that does not help has amplitude zero.
    mu : float
        The mean rate times one less the branching ratio, or zero if that is negative.
    residue : float
        The L1 distance from the estimate, which has no unit.
    step : str
        What led here from the level above, such as "+EXP" or "*SQR"; otherwise the name.
    """

    residue: float
    step: str

    def __repr__(self) -> str:
        remark = "" if self.stationary else ", not stationary"
        return f"<ResidueFit: {self.kernel!r}, residue {self.residue:.4g}{remark}>"


@dataclass(frozen=True, repr=False)
class DirectFit(PointFit):
    """The maximum-likelihood fit of EXP or PWL.

    Attributes
    ----------
    name : str
    kernel : Kernel
        Not held to be stationary: see `stationary`.
    mu : float
        The background rate, in events per time unit.
    log_likelihood : float
    converged : bool
        Whether the gradient vanishes there, along every parameter that is not at a bound.
    """

    log_likelihood: float
    converged: bool

    def __repr__(self) -> str:
        remark = "" if self.converged else ", not converged"
        return (
            f"<DirectFit: {self.kernel!r}, mu {self.mu:.4g}, "
            f"log-likelihood {self.log_likelihood:.2f}{remark}>"
        )
