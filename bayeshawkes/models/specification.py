"""Everything that defines a model, as plain data from which the PyMC model is built."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..events import Events
from ..kernels import Structure
from ..likelihood import Background, Likelihood, Parameters, reference_mark
from .defaults import make_priors, orderings
from .priors import Prior

MIN_EVENTS = 10
#: Stretches of time in the pointwise log-likelihood, unless there are fewer events.
STRETCHES = 200

_latest: dict[Any, Likelihood] = {}


def stretch_cuts(events: Events, stretches: int = STRETCHES) -> np.ndarray:
    """The event counts after which stretches end: about equally many in each, and ties together."""
    count = len(events)
    stretches = max(min(stretches, count), 1)
    allowed = np.r_[np.flatnonzero(np.diff(events.times)) + 1, count]
    cuts = np.unique(allowed[allowed.searchsorted(np.arange(1, stretches) * count // stretches)])
    return cuts[cuts < count]


def release_likelihood() -> None:
    """Free the lag table that this process keeps."""
    # Dropping it is not enough: PyTensor's caches can keep an old model's Op alive.
    while _latest:
        _latest.popitem()[1].release()


def all_marks(events: Events) -> np.ndarray | None:
    """The marks of every event that can excite, history included."""
    marks = [sequence.marks for sequence in events.sequences if sequence.marks is not None]
    return np.concatenate(marks) if marks else None


def check_prior_names(priors: Any, known: Iterable[str]) -> None:
    known = list(dict.fromkeys(known))
    if unknown := [name for name in priors or {} if name not in known]:
        raise InputError(f"no prior is named {unknown[0]!r}; the names here: {', '.join(known)}")


@dataclass(frozen=True, eq=False)
class Specification:
    """The events, the structure, the background and the priors of one model."""

    events: Events
    structure: Structure
    background: Background
    #: One for each free variable, in the model's order.
    priors: dict[str, Prior]
    #: The mark at which a kernel is unscaled.
    reference: float
    cuts: np.ndarray

    @classmethod
    def make(
        cls,
        events: Events,
        structure: Any,
        background: Any = None,
        priors: Mapping[str, Prior] | None = None,
        reference: float | None = None,
    ) -> Specification:
        """Check the arguments and fill in defaults. Priors that do not apply are passed over."""
        structure = Structure.parse(structure)
        if len(events) < MIN_EVENTS:
            raise InputError(
                f"too few events: a fit needs {MIN_EVENTS}, and there are {len(events)}"
            )
        if events.duration <= 0 or np.ptp(events.times) == 0:
            raise InputError("all events have the same time; check the time column")
        if not isinstance(priors, Mapping | None):
            raise InputError('priors must be a dict such as {"mu": Prior("Exponential", lam=1)}')
        marks = all_marks(events)
        if marks is not None and np.ptp(marks) == 0:
            raise InputError(f"every mark is {marks[0]:g}, so marks can have no effect; omit them")
        bound = Background.bind(background, events)
        chosen = make_priors(events, structure, bound, marks, priors or {})
        reference = reference_mark(marks, reference)
        if marks is not None and abs(marks - reference).max() > 12 * np.ptp(marks):
            raise InputError(
                f"reference {reference:g} is so far from the marks, {marks.min():g} to "
                f"{marks.max():g}, that their weights would overflow; choose one near them"
            )
        return cls(events, structure, bound, chosen, reference, stretch_cuts(events))

    @property
    def marks(self) -> np.ndarray | None:
        """The marks that the branching ratio averages over, if the model has a mark effect."""
        return all_marks(self.events) if "mark_effect" in self.priors else None

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each free variable."""
        vectors = {name: len(c.orders) for name, c in self.background.fitted.items()}
        vectors["share"] = len(self.structure.terms)
        return {name: (vectors[name],) if name in vectors else () for name in self.priors}

    @property
    def coordinates(self) -> dict[str, tuple[str, list[str]]]:
        """The dimension and labels of each vector variable."""
        found = {}
        if "share" in self.priors:
            names = self.structure.term_names
            repeats = [names[: i + 1].count(name) for i, name in enumerate(names)]
            labels = [f"{n} ({r})" if r > 1 else n for n, r in zip(names, repeats, strict=True)]
            found["share"] = "term", labels
        for name, component in self.background.fitted.items():
            found[name] = f"{name}_feature", component.labels
        return found

    @property
    def size(self) -> int:
        """The number of free parameters."""
        count = sum(int(np.prod(shape)) for shape in self.shapes.values())
        return count - ("share" in self.priors)

    def parameters(self, values: Mapping[str, Any]) -> Parameters:
        """Arrange the variables, as tensors or as arrays of draws, for the likelihood."""
        coefficients = [
            values[name][..., index]
            for name, component in self.background.fitted.items()
            for index in range(len(component.orders))
        ]
        kernel = self.structure.kernel(values)
        return Parameters(values["mu"], kernel, values.get("mark_effect"), coefficients)

    def draw(self, rng: np.random.Generator, count: int) -> dict[str, np.ndarray]:
        """Draw the free variables from their priors."""
        bounds = orderings(self.structure, self.priors)
        values: dict[str, np.ndarray] = {}
        for name, shape in self.shapes.items():
            limits: dict[str, Any] = {"lower": -np.inf, "upper": np.inf}
            if name in bounds:
                limits[bounds[name][0]] = values[bounds[name][1]]
            values[name] = self.priors[name].draw(rng, (count, *shape), **limits)
        return values

    def likelihood(self) -> Likelihood:
        """The events' likelihood. The latest is kept, so that candidates share its lag table."""
        digest = hashlib.blake2b()
        for array in self.events.to_dict()[1].values():
            digest.update(array.tobytes())
        key = digest.digest(), str(self.background.to_list()), self.reference
        if (found := _latest.get(key)) is None:
            release_likelihood()
            found = _latest[key] = Likelihood(self.events, self.background, self.reference)
        return found
