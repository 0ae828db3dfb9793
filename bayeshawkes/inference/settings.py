"""What the user asks of the sampler."""

from __future__ import annotations

import secrets
import zlib
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from platform import python_version

import numpy as np

from .. import __version__
from ..errors import InputError, require_count

SAMPLERS = ("auto", "batched", "nuts")
DRAWS = 500
CHAINS = 4
MAX_EVALUATIONS = 1_000_000


@dataclass(frozen=True)
class Settings:
    seed: int
    sampler: str = "auto"
    draws: int = DRAWS
    chains: int = CHAINS
    max_evaluations: int = MAX_EVALUATIONS

    @classmethod
    def make(
        cls, seed: int | None, sampler: str, draws: int, chains: int, max_evaluations: int
    ) -> Settings:
        """Check the arguments. Without a seed, pick one, so that any result can be repeated."""
        if sampler not in SAMPLERS:
            raise InputError(f"sampler must be one of {', '.join(SAMPLERS)}, not {sampler!r}")
        return cls(
            secrets.randbelow(2**31) if seed is None else require_count("seed", seed, 0),
            sampler,
            require_count("draws", draws, 50, 20_000),
            require_count("chains", chains, 2, 32),
            require_count("max_evaluations", max_evaluations, 1000),
        )

    def generator(self, *purpose: str) -> np.random.Generator:
        """Return a random stream that depends on the seed and its purpose, not on work order."""
        return np.random.default_rng(
            [self.seed, *(zlib.crc32(x.encode(errors="replace")) for x in purpose)]
        )


_version = cache(version)


def versions() -> dict[str, str]:
    libraries = {name: _version(name) for name in ("pymc", "arviz", "numpy", "scipy")}
    return {"bayeshawkes": __version__, "python": python_version(), **libraries}
