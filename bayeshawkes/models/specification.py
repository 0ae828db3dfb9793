"""Everything that defines a model, as plain data from which the PyMC model is built."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..effects import Background, Effects, Parameters
from ..errors import InputError
from ..events import Among, Events, as_events, as_typed, spread
from ..events.among import name_of
from ..kernels import Kernel, Structure, Sum
from ..likelihood import Likelihood, TableCache
from ..likelihood.record import stretch_cuts
from ..priors import Prior, Variable
from .defaults import chosen_prior, free_variables, linked_priors, orderings

MIN_EVENTS = 10


def check_prior_names(priors: Any, known: Iterable[str]) -> None:
    known = list(dict.fromkeys(known))
    if unknown := [name for name in priors or {} if name not in known]:
        raise InputError(f"no prior is named {unknown[0]!r}; the names here: {', '.join(known)}")


@dataclass(frozen=True, eq=False)
class Specification:
    """The events, the structure, the effects and the priors of one model."""

    events: Events
    structure: Structure
    effects: Effects
    #: One for each free variable, in the model's order.
    priors: dict[str, Prior]
    cuts: np.ndarray
    #: Lent by the fit or the search that is under way, so that its likelihoods share their tables.
    cache: TableCache | None = None
    #: All the types, if the events are one of several.
    among: Among | None = None

    @classmethod
    def make(
        cls,
        events: Events,
        structure: Any,
        effects: Effects | None = None,
        priors: Mapping[str, Prior] | None = None,
        cache: TableCache | None = None,
        among: Among | None = None,
    ) -> Specification:
        """Check the arguments and fill in defaults. Priors that do not apply are passed over."""
        structure, effects = Structure.parse(structure), effects or Effects.bind(events)
        if len(events) < MIN_EVENTS:
            raise InputError(
                f"too few events: a fit needs {MIN_EVENTS}, and there are {len(events)}"
            )
        if events.duration <= 0 or np.ptp(events.times) == 0:
            raise InputError("all events have the same time; check the time column")
        if not isinstance(priors, Mapping | None):
            raise InputError('priors must be a dict such as {"mu": Prior("Exponential", lam=1)}')
        variables = free_variables(events, structure, effects, among)
        chosen = {name: chosen_prior(name, x, priors or {}) for name, x in variables.items()}
        return cls(events, structure, effects, chosen, stretch_cuts(events), cache, among)

    @classmethod
    def given(
        cls,
        events: Events,
        kernel: Any,
        target: Any,
        effects: tuple[Any, Any, str, Any],
        priors: Mapping[str, Prior] | None,
        seed: int,
        cache: TableCache | None = None,
    ) -> Specification:
        """From the arguments of `fit`, with `effects` as those of `Effects.bind`."""
        if (target is None) == isinstance(kernel, Mapping):
            raise InputError(
                "one type among several needs both target= and a kernel for each source, as in "
                '{"buy": "EXP"}; bh.search_network finds them all'
            )
        among, known = None, []
        if target is None:
            events = spread(as_events(events), seed)
        else:
            among = Among.make(spread(as_typed(events), seed), target)
            links = {name_of(among.events, source): x for source, x in kernel.items()}
            kernel = Structure.linked({x: links[x] for x in among.events.type_names if x in links})
            events, known = (
                among.events.of_type(among.target),
                [x for link in kernel.links.values() for x in link.variables],
            )
        own = linked_priors(kernel, priors) if among and isinstance(priors, Mapping) else priors
        made = cls.make(events, kernel, Effects.bind(events, *effects, among), own, cache, among)
        check_prior_names(priors, [*made.priors, *known])
        return made

    @cached_property
    def variables(self) -> dict[str, Variable]:
        return free_variables(self.events, self.structure, self.effects, self.among)

    @cached_property
    def rate(self) -> float:
        """The mean rate of events, in the unit of mu."""
        return self.background.mean_rate(self.events)

    @property
    def background(self) -> Background:
        return self.effects.background

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each free variable."""
        return {name: (len(x.labels),) if x.labels else () for name, x in self.variables.items()}

    @property
    def coordinates(self) -> dict[str, tuple[str, list[str]]]:
        """The dimension and labels of each vector variable."""
        vectors = {name: x for name, x in self.variables.items() if x.labels}
        found = {n: (x.dimension or f"{n}_feature", list(x.labels)) for n, x in vectors.items()}
        links = list(self.structure.links)
        return found | ({"link_ratio": ("source", links)} if links else {})

    @property
    def size(self) -> int:
        """The number of free parameters."""
        count = sum(int(np.prod(shape)) for shape in self.shapes.values())
        return count - ("share" in self.priors)

    def parameters(self, values: Mapping[str, Any]) -> Parameters:
        """Arrange the variables, as tensors or as arrays of draws, for the likelihood."""
        return self.effects.parameters(values, self.structure.kernel(values))

    def average_kernel(self, values: Mapping[str, Any]) -> Kernel:
        """The kernel of the average event, from the free variables of one draw or of many."""
        amplitudes = {str(term[0].amplitude): 1.0 for term in self.structure.layout}
        shares = np.transpose(values["share"]) if len(self.structure.terms) > 1 else [1.0]
        terms = zip(
            self.structure.kernel({**values, **amplitudes}).terms,
            shares,
            self.exchange,
            strict=False,
        )
        return Sum(
            tuple(
                t.scaled(values["branching_ratio"] * share * x / t.mass()) for t, share, x in terms
            )
        )

    def inside(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """These values where the priors allow them, and for the other variables the medians."""
        found = {}
        for name, prior in self.priors.items():
            middle = np.broadcast_to(prior.median(), self.shapes[name])
            value = np.asarray(values.get(name, middle))
            fits = value.shape == middle.shape and np.all(
                (prior.lower < value) & (value < prior.upper)
            )
            found[name] = value if fits else middle / (middle.sum() if name == "share" else 1)
        return found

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

    def likelihood(self, **options: Any) -> Likelihood:
        context, sources = self.among.events if self.among else None, self.structure.sources
        return Likelihood(
            self.events, self.effects, self.cache, context=context, sources=sources, **options
        )

    @cached_property
    def exchange(self) -> np.ndarray:
        """For each term, the scored events for each one of those that it follows."""
        sources = self.structure.sources
        return self.among.exchange(sources) if self.among else np.ones(len(self.structure.terms))

    @cached_property
    def mark_rules(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each term, marks and weights that average over the events that it follows."""
        if not self.effects.weights:
            return []
        if not self.among:
            return [self.effects.weights.rule(self.events)] * len(self.structure.terms)
        of_type = self.among.events.of_type
        rules = {name: self.effects.weights.rule(of_type(name)) for name in self.structure.links}
        return [rules[name] for name in self.structure.sources]
