"""The candidates that a search knows only from a trial, and samples when they are asked for."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from ..aliases import Json
from ..errors import ConvergenceWarning
from ..inference import Fit
from ..inference.density import Density
from ..inference.fitting import sample
from ..inference.plan import make_plan
from ..likelihood import TableCache
from ..models import Specification
from ..priors import Prior
from ..progress import Progress


@dataclass(frozen=True, eq=False)
class Approximation:
    """What a search keeps of a model that it tried and did not sample."""

    #: The log of its weight: its evidence, or its posterior odds against the chosen model.
    log_weight: float
    #: Evenly spaced quantiles of its branching ratio.
    ratios: np.ndarray

    def to_dict(self) -> Json:
        return {"log_weight": self.log_weight, "ratios": self.ratios.tolist()}

    @classmethod
    def from_dict(cls, saved: Json) -> Approximation:
        return cls(saved["log_weight"], np.array(saved["ratios"]))


class Fits(dict[str, Fit]):
    """The sampled candidates by name. Asking for one of the `others` samples it, once."""

    def __init__(
        self, sampled: Mapping[str, Fit], others: list[str], priors: Mapping[str, Prior]
    ) -> None:
        super().__init__(sampled)
        self._priors = priors
        self._others: dict[str, Fit | None] = dict.fromkeys(others)

    def __missing__(self, name: str) -> Fit:
        fit = self._others[name] or self._sample(name)
        self._others[name] = fit
        return fit

    def _sample(self, name: str) -> Fit:
        like, cache = next(iter(self.values())), TableCache()
        effects, settings = like.specification.effects, like.settings
        specification = Specification.make(like.events, name, effects, self._priors, cache)
        with threadpool_limits(1), Progress(label=f"Fitting {name}"):
            density = Density(specification, make_plan(specification, settings.sampler))
            fit = sample(density, settings, earlier=[like.estimate])
        cache.clear()
        if not fit.converged:
            warnings.warn(fit.doubt, ConvergenceWarning, stacklevel=3)
        return fit.detached(like.events)
