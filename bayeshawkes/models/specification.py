"""Everything that defines a model, as plain data from which the PyMC model is built."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np

from ..aliases import Label, Value, Values
from ..effects import Background, Effects, Parameters, all_marks
from ..errors import InputError
from ..events import Events, TargetType, as_events, as_modelled, as_typed
from ..events.target_type import name_of
from ..events.windows import require_known_windows
from ..kernels import Kernel, Structure, Sum
from ..likelihood import BatchedSolver, TableCache, table_solver
from ..likelihood.record import block_cuts
from ..phrases import moment
from ..priors import Fixed, OwnPrior, Prior, Priors, Variable
from .arguments import model_effects
from .defaults import MIN_EVENTS, chosen_prior, free_variables, linked_priors
from .limits import ExcitationRange, Limit, beside_fixed_spreads, kernel_limits


def check_prior_names(priors: Iterable[str] | None, known: Iterable[str]) -> None:
    """Refuse a prior that names no variable."""
    known = list(dict.fromkeys(known))
    if unknown := [name for name in priors or {} if name not in known]:
        raise InputError(f"no prior is named {unknown[0]!r}; the names here: {', '.join(known)}")


def names_if_counted(priors: Mapping[str, object] | None) -> list[str]:
    """Return "batch_share" if it is fixed at a number. Exact times have none, which is 0 too."""
    return ["batch_share"] * isinstance((priors or {}).get("batch_share"), numbers.Real | Fixed)


@dataclass(frozen=True, eq=False)
class Specification:
    """The events, the structure, the effects and the priors of one model."""

    events: Events
    structure: Structure
    effects: Effects
    #: One for each variable that is not derived from others, in the model's order.
    priors: dict[str, Prior]
    #: The counts of events after which the blocks of the pointwise log-likelihood end.
    cuts: np.ndarray
    #: Lent by the fit or the search that is under way, so that its models share their tables.
    cache: TableCache | None = None
    #: If the events are one type among several, which one.
    target_type: TargetType | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "events", self.effects.observed(self.events))

    @classmethod
    def make(
        cls,
        events: Events,
        structure: Structure | str,
        effects: Effects | None = None,
        priors: Priors | None = None,
        cache: TableCache | None = None,
        target_type: TargetType | None = None,
    ) -> Specification:
        """Fill in the default priors. Any of `priors` that do not apply are passed over."""
        structure, effects = Structure.parse(structure), effects or Effects.bind(events)
        events = effects.observed(events)
        if len(events) < MIN_EVENTS:
            raise InputError(
                f"too few events: a fit needs {MIN_EVENTS}, and there are {len(events)}"
            )
        if events.duration <= 0 or np.ptp(events.rows.times) == 0:
            raise InputError("all events have the same time; check the time column")
        if not isinstance(priors, Mapping | None):
            raise InputError('priors must be a dict such as {"mu": Prior("Exponential", lam=1)}')
        given = linked_priors(structure, priors or {})
        variables = free_variables(events, structure, effects, target_type)
        chosen = {name: chosen_prior(name, x, given) for name, x in variables.items()}
        if all(isinstance(prior, Fixed) for prior in chosen.values()):
            raise InputError("every parameter is fixed; bh.log_likelihood scores given values")
        chosen = beside_fixed_spreads(structure, chosen)
        return cls(events, structure, effects, chosen, block_cuts(events), cache, target_type)

    @classmethod
    def from_arguments(
        cls,
        events: Events,
        kernel: str | Mapping[Label, str],
        target: Label,
        effects: Mapping[str, Any],
        priors: Priors | None,
        seed: int,
        cache: TableCache | None = None,
    ) -> Specification:
        """Make it from the arguments of `fit`, where `effects` are those of `Effects.bind`."""
        if (target is None) == isinstance(kernel, Mapping):
            raise InputError(
                "one type among several needs both target= and a kernel for each source, as in "
                '{"buy": "EXP"}; bh.search_network finds them all'
            )
        if isinstance(kernel, Mapping):
            target_type = TargetType.make(as_modelled(as_typed(events), seed), target)
            all_events = target_type.all_events
            links = {name_of(all_events, source): link for source, link in kernel.items()}
            structure = Structure.linked({x: links[x] for x in all_events.type_names if x in links})
            events = all_events.of_type(target_type.name)
        else:
            events = as_modelled(as_events(events), seed)
            target_type, structure = None, Structure.parse(kernel)
        require_known_windows(events.notes)
        bound = model_effects(events, priors, target_type, **effects)
        made = cls.make(events, structure, bound, priors, cache, target_type)
        for_all_links = [name for link in structure.links.values() for name in link.variables]
        check_prior_names(priors, [*made.priors, *for_all_links, *names_if_counted(priors)])
        return made

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """The free variables, with their default priors."""
        return free_variables(self.events, self.structure, self.effects, self.target_type)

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
        return count - sum(prior.on_simplex for prior in self.priors.values()) - len(self.fixed)

    @cached_property
    def fixed(self) -> dict[str, float]:
        """The variables that the user has fixed by a number."""
        return {name: x.value for name, x in self.priors.items() if isinstance(x, Fixed)}

    @property
    def is_users_own(self) -> bool:
        """Whether it only mirrors the user's own PyMC model, whose priors it does not know."""
        return any(isinstance(prior, OwnPrior) for prior in self.priors.values())

    def log_priors(self, values: Values) -> dict[str, np.ndarray]:
        """Return the log prior of each variable that power scaling should scale.

        The steps of a drift are left out. They are standard normal by construction, and it is the
        prior of their scale that a user chooses.
        """
        found = {}
        for name, prior in self.priors.items():
            if not (isinstance(prior, Fixed | OwnPrior) or self.variables[name].scale):
                limits = {"lower": -np.inf, "upper": np.inf} | self.limits(name, values)
                found[name] = prior.for_power_scaling(values[name], **limits)
        return found

    @property
    def fits_a_shape(self) -> bool:
        """Whether any parameter of the kernel's shape is free."""
        return any(x in self.priors and x not in self.fixed for x in self.structure.variables)

    @cached_property
    def excitation_range(self) -> ExcitationRange | None:
        """The levels of the excitation's factor, if it has one, and a kernel for it to act on."""
        if self.effects.excitation.constant or not self.structure.terms:
            return None
        return ExcitationRange.of(self.events, self.effects)

    def excitation_scales(self, values: Values, xp: ModuleType = np) -> tuple[Value, Value]:
        """Return that factor's mean over the scored events, and its highest level."""
        levels = self.excitation_range
        return levels.mean_and_peak(values, xp) if levels else (1.0, 1.0)

    @cached_property
    def _kernel_limits(self) -> dict[str, list[Limit]]:
        return kernel_limits(self.structure, self.priors)

    def limits(self, name: str, values: Values, xp: ModuleType = np) -> dict[str, Value]:
        """Return the "lower" and "upper" limits that earlier variables set to one, if any."""
        if name == "branching_ratio" and self.excitation_range and not self.effects.growth:
            mean, peak = self.excitation_scales(values, xp)
            return {"upper": mean / peak}  # which keeps every level below 1
        own = self._kernel_limits.get(name, [])
        return {side: factor * values[other] for side, other, factor in own}

    def offspring(self, kernel: Kernel) -> Value:
        """Return a kernel's integral over the lags that this model's branching ratio counts."""
        return sum(term.mass(self.effects.reach) for term in kernel.terms)

    def require_a_cause(self) -> None:
        """Refuse a model in which some event can come neither from the background nor from one."""
        rows, cell = self.events.rows, self.events.resolution * self.events.binned
        rates = self.background.baseline(rows.times + cell / 2, rows.owners)
        orphans = rates * self.fixed.get("mu", 1) == 0
        if orphans.any() and self.structure.terms:
            parents = self.target_type.all_events if self.target_type else self.events
            firsts = np.array([s.times.min(initial=np.inf) for s in parents.sequences])
            orphans &= rows.times <= firsts[rows.owners]
        if orphans.any():
            raise InputError(
                f"under {self.structure}, nothing can cause the event at "
                f"{moment(rows.times[orphans][0], self.events)}, where the background is zero; "
                "start after it (--start), or give it some exposure"
            )

    def parameters(self, values: Values) -> Parameters:
        """Arrange the variables, as tensors or as arrays of draws, for the likelihood."""
        return self.effects.parameters(values, self.structure, self.structure.kernel(values))

    @property
    def layout(self) -> Parameters:
        """Parameters that are laid out as this model's are, with arbitrary values."""
        shapes = dict.fromkeys(self.structure.variables, ()) | self.shapes
        return self.parameters({name: np.ones(shape) for name, shape in shapes.items()})

    def average_kernel(self, values: Values) -> Kernel:
        """Return the kernel of the average event, from the free variables of one draw or many."""
        amplitudes = {str(term[0].amplitude): 1.0 for term in self.structure.layout}
        shapes = self.structure.kernel({**values, **amplitudes}).terms
        shares = np.transpose(values["share"]) if len(shapes) > 1 else [1.0]
        terms = [
            shape.scaled(values["branching_ratio"] * share * per_parent / self.offspring(shape))
            for shape, share, per_parent in zip(
                shapes, shares, self.events_per_parent, strict=False
            )
        ]
        return Sum(tuple(terms))

    def inside(self, values: Values) -> dict[str, Value]:
        """Return these values where the priors allow them, and the priors' medians elsewhere."""
        found = {}
        for name, prior in self.priors.items():
            median = np.broadcast_to(prior.median(), self.shapes[name])
            value = np.asarray(values.get(name, median))
            allowed = np.all((prior.lower < value) & (value < prior.upper))
            if not (allowed and value.shape == median.shape):
                value = median / (median.sum() if prior.on_simplex else 1)
            found[name] = value
        return found

    def draw(self, rng: np.random.Generator, count: int) -> dict[str, np.ndarray]:
        """Draw the free variables from their priors."""
        values: dict[str, np.ndarray] = {}
        for name, shape in self.shapes.items():
            limits: dict[str, Value] = {"lower": -np.inf, "upper": np.inf}
            limits |= self.limits(name, values)
            values[name] = self.priors[name].draw(rng, (count, *shape), **limits)
        return values

    def solver(self, fixed_effect: bool = False) -> BatchedSolver:
        """Return the solver of its likelihood."""
        return table_solver(
            self.events, self.effects, self.target_type, cache=self.cache, fixed_effect=fixed_effect
        )

    @cached_property
    def events_per_parent(self) -> np.ndarray:
        """For each term, the number of scored events for each event that the term follows."""
        if not self.target_type:
            return np.ones(len(self.structure.terms))
        return self.target_type.events_per_parent(self.structure.sources)

    @cached_property
    def mark_rules(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each term, marks and weights that average over the events that it follows."""
        if not (marks := self.effects.productivity):
            return []
        if not self.target_type:
            ordinary = self.effects.without_the_shocks_marks(self.events)
            rule = marks.rule(ordinary)
            if self.effects.detection:  # the observed magnitudes are then too large on average
                nodes, weights = self.effects.detection.magnitudes(
                    np.max(np.asarray(all_marks(ordinary)))
                )
                rule = nodes - marks.reference, weights
            return [rule] * len(self.structure.terms)
        of_type = self.target_type.all_events.of_type
        rules = {name: marks.rule(of_type(name)) for name in self.structure.links}
        return [rules[name] for name in self.structure.sources]
