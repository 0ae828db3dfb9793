"""The result of the paper's algorithm, as a value, a table and plain data."""

from __future__ import annotations

import dataclasses

import pandas as pd

from ..aliases import Json
from ..errors import InputError
from ..kernels import Kernel, Structure
from ..notices import Notice
from .estimate import KernelEstimate
from .fits import DirectFit, PointFit, ResidueFit


@dataclasses.dataclass(frozen=True, repr=False)
class Decomposition:
    """Every fit that `decompose` tried, what it chose, and why.

    Attributes
    ----------
    estimate : KernelEstimate
    eta : float
    levels : tuple of tuple of ResidueFit
        The 4 bases, then at each depth the 8 expansions of the leader before.
    leaders : tuple of ResidueFit
        K1, K2 and so on: each level's least residue, as EXP where a power law ran to that limit.
    residue_fit : ResidueFit or None
        The leader that the stationarity checks and the eta rule give, if any is stationary.
    direct : dict
        The maximum-likelihood `DirectFit` of "EXP" and of "PWL".
    choice : str
        The name of the final choice, after the comparison with `direct`.
    kernel : Kernel
    mu, log_likelihood : float
        Of the final choice, in the events' time unit.
    reason : str
        How the choice came about, in sentences.
    warnings : tuple of Notice
    """

    estimate: KernelEstimate
    eta: float
    levels: tuple[tuple[ResidueFit, ...], ...]
    leaders: tuple[ResidueFit, ...]
    residue_fit: ResidueFit | None
    direct: dict[str, DirectFit] = dataclasses.field(hash=False)
    choice: str
    kernel: Kernel
    mu: float
    log_likelihood: float
    reason: str
    warnings: tuple[Notice, ...]

    @property
    def k1_fit(self) -> ResidueFit:
        """The best base kernel."""
        return self.leaders[0]

    @property
    def k2_fit(self) -> ResidueFit | None:
        """The best expansion of K1; None at depth 1."""
        return self.leaders[1] if len(self.leaders) > 1 else None

    @property
    def k1(self) -> str:
        """The name of `k1_fit`."""
        return self.k1_fit.name

    @property
    def k2(self) -> str | None:
        """The name of `k2_fit`."""
        return self.k2_fit.name if self.k2_fit else None

    @property
    def residue_choice(self) -> str | None:
        """The name of `residue_fit`."""
        return self.residue_fit.name if self.residue_fit else None

    @property
    def table(self) -> pd.DataFrame:
        """One row for each residue fit, in the order tried."""
        rows = [
            (level, fit.step, fit.name, fit.residue, fit.stationarity, fit.stationary)
            for level, fits in enumerate(self.levels, start=1)
            for fit in fits
        ]
        columns = ["level", "step", "kernel", "residue", "stationarity", "stationary"]
        return pd.DataFrame(rows, columns=columns)

    def to_dict(self) -> Json:
        """Return plain data, strictly valid as JSON, from which `from_dict` rebuilds it all.

        It holds only finite numbers. Stationarity, which can be infinite, follows from the kernel.
        """
        estimate = dataclasses.asdict(self.estimate)
        for name in ("lags", "values", "covariance"):
            estimate[name] = estimate[name].tolist()
        return {
            "estimate": estimate,
            "eta": self.eta,
            "levels": [[_encode(fit) for fit in fits] for fits in self.levels],
            "leaders": [_encode(fit) for fit in self.leaders],
            "residue_fit": _encode(self.residue_fit) if self.residue_fit else None,
            "direct": {name: _encode(fit) for name, fit in self.direct.items()},
            "choice": self.choice,
            "values": PointFit(self.choice, self.kernel, self.mu).values,
            "mu": self.mu,
            "log_likelihood": self.log_likelihood,
            "reason": self.reason,
            "warnings": list(map(str, self.warnings)),
            "notices": [notice.to_dict() for notice in self.warnings],
        }

    @classmethod
    def from_dict(cls, data: Json) -> Decomposition:
        """Rebuild a result from what `to_dict` returned."""
        try:
            chosen = data["residue_fit"]
            return cls(
                estimate=KernelEstimate(**data["estimate"]),
                eta=float(data["eta"]),
                levels=tuple(_residue_fits(fits) for fits in data["levels"]),
                leaders=_residue_fits(data["leaders"]),
                residue_fit=ResidueFit(**_decode(chosen)) if chosen else None,
                direct={
                    name: DirectFit(**_decode(data["direct"][name])) for name in data["direct"]
                },
                choice=data["choice"],
                kernel=Structure.parse(data["choice"]).kernel(data["values"]),
                mu=float(data["mu"]),
                log_likelihood=float(data["log_likelihood"]),
                reason=data["reason"],
                warnings=tuple(
                    map(Notice.of, data["notices" if "notices" in data else "warnings"])
                ),
            )
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"the saved decomposition is damaged ({error!r}); run decompose again"
            ) from None

    def __repr__(self) -> str:
        leaders = ", ".join(f"K{depth} {fit.name}" for depth, fit in enumerate(self.leaders, 1))
        return f"<Decomposition: {leaders}; choice {self.kernel!r}, mu {self.mu:.4g}>"


def _encode(fit: PointFit) -> Json:
    names = [field.name for field in dataclasses.fields(fit) if field.name != "kernel"]
    return {name: getattr(fit, name) for name in names} | {"values": fit.values}


def _decode(data: Json) -> Json:
    fields = dict(data)
    fields["kernel"] = Structure.parse(fields["name"]).kernel(fields.pop("values"))
    return fields


def _residue_fits(items: list[Json]) -> tuple[ResidueFit, ...]:
    return tuple(ResidueFit(**_decode(item)) for item in items)
