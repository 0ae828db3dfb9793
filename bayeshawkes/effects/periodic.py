"""A cycle in the background."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..aliases import Json, Value, Values
from ..errors import InputError, require_count, require_number
from ..events import Events
from ..events.units import NANOSECONDS
from ..kernels import Structure
from ..phrases import duration
from ..priors import Prior, Variable
from .background import Background
from .clock import Repeating
from .component import Component, SequenceIndex
from .effect import Effect


@dataclass(frozen=True)
class Periodic(Repeating):
    """A cycle: ``exp(sum(a_k cos(2 pi k t / period) + b_k sin(2 pi k t / period)))``.

    Parameters
    ----------
    period : float, timedelta or str
        In the events' time unit, or with its own, as in ``"24h"`` or ``"week"``.
    harmonics : int
        How many multiples of the frequency shape the cycle.
    coefficients : sequence of float, optional
        a_1, b_1, a_2, ... for `simulate` and `log_likelihood`. A fit estimates them.
    local : bool, optional
        For dates with a time zone, follow the local clock through changes to summer time, as
        people do and tides do not. That is the default for a period of a day or a week.
    """

    period: Value = field()
    harmonics: int = 3
    coefficients: Sequence[float] | None = None

    prefix = "periodic"

    def __post_init__(self) -> None:
        if isinstance(self.period, int | float):
            require_number("period", self.period)
        if self.coefficients is not None:
            object.__setattr__(self, "harmonics", (len(self.coefficients) + 1) // 2)
        object.__setattr__(self, "harmonics", require_count("harmonics", self.harmonics, 1, 24))

    def bind(self, events: Events) -> Periodic:
        period = require_number("period", events.to_span(self.period))
        return replace(self, period=period, clock=self.clock_for(period, events))

    @property
    def size(self) -> int:
        return 2 * self.harmonics

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        orders = np.arange(1, self.harmonics + 1)
        labels = [f"{wave}{order}" for order in orders for wave in ("cos", "sin")]
        prior = Prior("Normal", mu=0, sigma=1 / orders.repeat(2))
        return {"": Variable(prior, labels=labels, near_normal=True)}

    @property
    def step(self) -> float:
        return self.period / self.harmonics / 2

    def features(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        return self._waves(self.wall(times) / self.period % 1)

    def nodes(self) -> np.ndarray:
        return self._waves(self._phases())

    def interpolation(self, times: np.ndarray) -> np.ndarray:
        """The weights (times by nodes) of trigonometric interpolation."""
        count = len(phases := self._phases())
        # Powers of one turn are far quicker than a sine for each harmonic.
        turn = np.exp(2j * np.pi * (self.wall(times) / self.period % 1))
        powers = np.cumprod(np.broadcast_to(turn[:, None], (len(times), count // 2)), axis=1)
        waves = np.exp(2j * np.pi * np.outer(phases, np.arange(1, count // 2 + 1)))
        return (1 + 2 * powers.view(float) @ waves.view(float).T) / count

    def _phases(self) -> np.ndarray:
        return np.linspace(0, 1, 16 * self.harmonics + 17, endpoint=False)

    def _waves(self, phases: np.ndarray) -> np.ndarray:
        angles = np.outer(2 * np.pi * phases, np.arange(1, self.harmonics + 1))
        return np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(-1, self.size)

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        swing = self.swing(draws, 0, self.period)
        return f"a cycle of {duration(self.period, events.unit)} ({swing})"

    @classmethod
    def alternatives(
        cls, events: Events, present: Sequence[Effect], screen: bool
    ) -> dict[str, Effect]:
        taken = [effect.to_dict()["period"] for effect in present if effect.prefix == cls.prefix]
        found: dict[str, Effect] = {}
        for name, (period, _) in usual_cycles(events).items():
            if np.isclose(taken, period).any():
                continue
            cycle = cls(period, 2).bind(events)
            # Taking every event for background, the test errs on the side of suspicion.
            sure = events.unit in NANOSECONDS and not screen
            if sure or Background((cycle,)).score_test(events, events.counts, events.counts) < 0.01:
                found[name] = cycle
        return found

    def call(self, events: Events) -> str:
        local = "" if self.local is None else f", local={self.local}"
        return f"bh.Periodic({self.period!r}, {self.harmonics}{local})"

    def flags(self) -> Json:
        flags: Json = {"period": [self.period]}
        flags |= {} if self.harmonics == Periodic.harmonics else {"harmonics": self.harmonics}
        return flags | ({} if self.local is None else {"local_clock": self.local})

    @classmethod
    def from_flags(cls, flags: Json) -> list[Component]:
        for flag in ("harmonics", "local_clock"):
            if flag in flags and "period" not in flags:
                raise InputError(
                    f"--{flag.replace('_', '-')} shapes a cycle; give its --period too"
                )
        harmonics, local = flags.get("harmonics", cls.harmonics), flags.get("local_clock")
        return [cls(period, harmonics, local=local) for period in flags.get("period", ())]

    def __str__(self) -> str:
        shown = f"{self.period:g}" if isinstance(self.period, int | float) else self.period
        return f"Periodic({shown}{'' if self.harmonics == 3 else f', {self.harmonics}'})"


def usual_cycles(events: Events) -> dict[str, tuple[float, str]]:
    """The calendar's cycles that the record can show: each period, and how to ask for it."""
    if events.unit in NANOSECONDS:
        names = {"daily cycle": "day", "weekly cycle": "week", "yearly cycle": "year"}
        cycles = {name: (events.to_span(unit), f'"{unit}"') for name, unit in names.items()}
    else:  # these lengths may be a day, a week or a year
        lengths = 1, 24, 1440, 86400, 7, 168, 10080, 604800, 365.25
        cycles = {f"cycle of period {x}": (float(x), str(x)) for x in lengths}
    return {
        name: (period, text)
        for name, (period, text) in cycles.items()
        if 3 <= (events.end - events.start) / period <= 1e5 and period >= 5 * events.resolution
    }
