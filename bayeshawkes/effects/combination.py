"""All the effects of one model, each in its role."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar, cast

import numpy as np

from ..aliases import Json, Source, Span, Value, Values, Window
from ..errors import InputError, require_number
from ..events import Events, TargetType
from ..events.excerpts import after_the_first_events
from ..events.messages import counted
from ..kernels import Kernel, Structure
from ..priors import Variable
from .background import Background, BackgroundArgument, listed
from .batch_share import BatchShare
from .by_weekday import ByWeekday
from .component import Component
from .detection import Detected, Detection
from .effect import KINDS, Effect
from .excitation import OnExcitation
from .gap import GapArgument, GapFactor
from .inhibition import Inhibited, Inhibition
from .map import Map
from .marks import Marks, all_marks
from .modulator import Modulator
from .parameters import Parameters
from .precedence import Precedence
from .regression import Regression
from .shocks import ShockArgument, Shocks
from .silences import Silences
from .space import Space
from .steps import Steps
from .typed_gap import TypedGapFactor
from .unbounded import Unbounded
from .unseen_past import UnseenPast

T = TypeVar("T")
#: The roles that hold any number of components.
_OF_COMPONENTS = "background", "excitation"


@dataclass(frozen=True)
class Effects:
    """intensity = modulator * (mu * background + excitation * sum of productivity * kernel)."""

    background: Background = Background()
    productivity: Marks | None = None
    modulator: Modulator | None = None
    observation: Silences | None = None
    repetition: BatchShare | None = None
    past: UnseenPast | None = None
    order: Precedence | None = None
    excitation: Background = Background()
    inhibition: Inhibition | None = None
    growth: Unbounded | None = None
    shocks: Shocks | None = None
    detection: Detection | None = None
    space: Space | None = None
    map: Map | None = None

    @classmethod
    def bind(
        cls,
        events: Events,
        background: BackgroundArgument = None,
        reference: float | None = None,
        mark_effects: str = "shared",
        gap_effect: GapArgument = False,
        modulator: Modulator | None = None,
        target_type: TargetType | None = None,
        excitation: BackgroundArgument = None,
        stationary: bool = True,
        reach: Span | None = None,
        shocks: ShockArgument = None,
        space: Space | None = None,
    ) -> Effects:
        """Check the arguments that name effects, and place those on the events' time axis."""
        marks = all_marks(target_type.all_events if target_type else events)
        productivity = Marks.bind(marks, reference, mark_effects)
        if target_type and isinstance(gap_effect, str) and gap_effect == "type":
            gap_factor: Modulator | None = TypedGapFactor.place(*target_type)
        else:
            gap_factor = GapFactor.bind(gap_effect, events)
        if modulator is not None:
            if not isinstance(modulator, ByWeekday):
                raise InputError(f"modulator must be bh.ByWeekday(), not {modulator!r}")
            if gap_factor:
                raise InputError("a model takes a gap factor or a level for each weekday, not both")
            modulator = modulator.bind(events)
        if (modulator or gap_factor) and events.binned and events.uneven:
            raise InputError("a gap factor or a level for each weekday needs bins of one width")
        effects = cls(Background.bind(background, events), productivity, modulator or gap_factor)
        if target_type and (excitation or not stationary or shocks is not None):
            raise InputError(
                "excitation=, shocks= and stationary=False need one type of event; fit "
                "events.pooled() or events.of_type(name)"
            )
        for component in listed(cast(Any, excitation), "excitation"):
            effects = effects.adding(OnExcitation(component.on_the_excitation(events)))
        effects = replace(effects, shocks=Shocks.bind(shocks, events))
        if not stationary:
            lag = (
                events.longest if reach is None else require_number("reach", events.to_span(reach))
            )
            effects = effects.adding(Unbounded(lag))
        elif reach is not None:
            raise InputError(
                "a stationary model counts all offspring; reach needs stationary=False"
            )
        maps = [] if isinstance(background, Background) else listed(background, "background")
        effects = effects.adding(*(x for x in maps if isinstance(x, Map)), *filter(None, [space]))
        effects._require_a_place_in_space(events, target_type)
        return effects.adding(*_of_counts(events, target_type)) if events.binned else effects

    def _require_a_place_in_space(self, events: Events, target_type: TargetType | None) -> None:
        if self.map and events.region and not self.space:
            raise InputError("a map needs a model in space; leave out space=False (--no-space)")
        if (self.map or self.space) and not events.region:
            raise InputError(
                "a model in space needs locations; read them with location= (--location)"
            )
        if self.space and (
            target_type or events.binned or not all(map(_suits_space, self.named.values()))
        ):
            raise InputError(
                "a model in space cannot have several types, counts, a gap factor, weekdays, a "
                "level for each sequence or excitation=; leave those out, or the locations "
                "(--no-space)"
            )

    def adding(self, *effects: Effect) -> Effects:
        """Return these effects and more. Components multiply; any other takes over its role."""
        for effect in effects:
            in_role: Any = effect
            if effect.role in _OF_COMPONENTS:
                in_role = getattr(self, effect.role).multiplied_by(effect)
            self = replace(self, **{effect.role: in_role})
        return self

    def alternatives(self, events: Events, screen: bool) -> dict[str, Effect]:
        """Return the effects that a search should try beside these, by name."""
        found: dict[str, Effect] = {}
        for kind in KINDS.values():
            found |= kind.alternatives(events, list(self.named.values()), screen)
        # In a cascade, a drift of the excitation cannot be told from the decay of the first event.
        useless = _OF_COMPONENTS if self.no_background else ()
        found = {name: x for name, x in found.items() if _suits_space(x) or not self.space}
        return {name: effect for name, effect in found.items() if effect.role not in useless}

    @property
    def no_background(self) -> bool:
        return bool(self.shocks and self.shocks.alone)

    def observed(self, events: Events) -> Events:
        """Return the events that are scored: not a silence, nor an event that nothing can cause."""
        events = after_the_first_events(events) if self.no_background else events
        return self.observation.applied_to(events) if self.observation else events

    def without_the_shocks_marks(self, events: Events) -> Events:
        """Return the events with the marks of any shocks missing, since those tell of no others."""
        if not (self.shocks and self.shocks.times and self.productivity):
            return events
        sequences = []
        for own in events.sequences:
            are_shocks = self.shocks.indicators(own.times, own.marks).any(axis=1)
            sequences.append(
                replace(own, marks=np.where(are_shocks, np.nan, np.asarray(own.marks)))
            )
        return events.replace(sequences=sequences)

    def for_events(self, events: Events, covariates: Source | None = None) -> Effects:
        """Return them for other events on the same axis, with any further table of covariates."""
        background, excitation = (
            Background(tuple(x.for_events(events, covariates) for x in factor.components))
            for factor in (self.background, self.excitation)
        )
        return replace(self, background=background, excitation=excitation)

    def factors(
        self, events: Events, all_events: Events | None = None
    ) -> tuple[Background, Background]:
        """Return what multiplies mu and what multiplies the excitation in some events' record.

        Inhibition, by the others among `all_events`, and detection multiply both.
        """
        both: list[Component] = [Detected(self.detection, events)] if self.detection else []
        if self.inhibition and all_events is not None:
            both.append(Inhibited(self.inhibition, all_events))
        return self.background.multiplied_by(*both), self.excitation.multiplied_by(*both)

    @property
    def components(self) -> tuple[Component, ...]:
        """Those of the background, and then those of the excitation."""
        return *self.background.components, *self.excitation.components

    @property
    def placed_in_time(self) -> bool:
        """Whether any of them refers to particular times, and so to the origin of the axis."""
        has_eras = self.detection and self.detection.changes
        return bool(self.components or has_eras or (self.shocks and self.shocks.times))

    @property
    def regressions(self) -> list[Regression]:
        """The tables of covariates among those."""
        plain = [getattr(component, "component", component) for component in self.components]
        return [component for component in plain if isinstance(component, Regression)]

    @property
    def reach(self) -> float | None:
        """The lag up to which the branching ratio counts offspring; None if it is stationary."""
        return self.growth.reach if self.growth else None

    @property
    def boundaries(self) -> tuple[float, ...]:
        """The gaps at which the gap factor's steps end; none if there is no gap factor."""
        return self.modulator.boundaries if self.modulator else ()

    def precedes(self, source: object) -> bool:
        """Return whether another type's events excite the target's within their own cell."""
        return self.order is not None and source in self.order.sources

    @property
    def steps(self) -> Steps:
        return self.modulator.steps if self.modulator else Steps()

    @property
    def labels(self) -> list[str]:
        """A few words for each way in which they depart from one mark effect over a constant."""
        found = []
        if self.productivity and self.productivity.each:
            found.append("a mark effect each")
        if not self.background.constant:
            found.append(self.background.name)
        if not self.excitation.constant:
            found.append(f"{self.excitation.name} on the excitation")
        if self.modulator:
            found.append(self.modulator.label)
        found += ["inhibition"] * bool(self.inhibition) + ["not stationary"] * bool(self.growth)
        if self.shocks and self.shocks.times:
            found.append(counted(self.shocks.size, "shock"))
        found += [f"{self.space.shape} in space"] if self.space else []
        found += ["a map"] * bool(self.map) + ["no background"] * self.no_background
        if self.observation:
            found.append(counted(len(self.observation.starts), "silence"))
        return found

    def arguments(self, events: Events) -> Json:
        """Return the arguments of `bind`, other than components, that are not its defaults."""
        found: Json = {}
        if self.reference != Effects.bind(events).reference:
            found["reference"] = self.reference
        if self.productivity and self.productivity.each:
            found["mark_effects"] = "each"
        if self.steps.calendar:
            found["modulator"] = ByWeekday()
        elif self.modulator:
            placed_from_data = self.modulator == GapFactor.bind(True, events)
            found["gap_effect"] = placed_from_data or list(self.boundaries)
        if self.shocks and self.shocks.times:
            times = events.to_dates(self.shocks.times)
            found["shocks"] = [x.isoformat() if events.dated else float(x) for x in times]
        if events.region:
            found["space"] = self.space.shape if self.space else False
        if self.growth and not np.isclose(self.growth.reach, events.longest):
            found["reach"] = self.growth.reach
        return found | ({"stationary": False} if self.growth else {})

    @property
    def reference(self) -> float:
        """The mark at which a kernel is unscaled."""
        return self.productivity.reference if self.productivity else 0.0

    def relative_marks(self, marks: np.ndarray) -> np.ndarray:
        """Return marks less the reference, with a stand-in for each one that is missing."""
        stand_in = self.productivity.stand_in if self.productivity else 0.0
        return np.where(np.isnan(marks), stand_in, marks) - self.reference

    @property
    def named(self) -> dict[str, Effect]:
        """Every effect, by what the names of its variables start with. Like ones are numbered."""
        seen: Counter[str] = Counter()
        named: dict[str, Effect] = {}
        others = [getattr(self, x.name) for x in fields(self) if x.name not in _OF_COMPONENTS]
        for effect in filter(None, (*self.components, *others)):
            seen[stem := effect.stem] += 1
            named[stem + (str(seen[stem]) if seen[stem] > 1 else "")] = effect
        return named

    def variables(self, events: Events, structure: Structure, *roles: str) -> dict[str, Variable]:
        """Return the variables of the effects in some roles."""
        found = {}
        for name, effect in self.named.items():
            for suffix, variable in (
                effect.variables(events, structure).items() if effect.role in roles else ()
            ):
                # Two tables of covariates have different labels, so each needs its own dimension.
                if variable.dimension and effect.role in _OF_COMPONENTS:
                    variable = replace(variable, dimension=name.replace("covariates", "covariate"))
                found[name + suffix] = variable
        return found

    def each(self, values: Mapping[str, T]) -> list[tuple[Effect, dict[str, T]]]:
        """Return every effect with its own part of a model's values or priors, by suffix."""
        return [(effect, _own(name, values)) for name, effect in self.named.items()]

    def parameters(self, values: Values, structure: Structure, kernel: Kernel) -> Parameters:
        """Arrange a model's variables, as tensors or as arrays of draws, for the likelihood."""
        inputs = self.inputs(values)
        mark_effect = None
        if self.productivity and (found := inputs["productivity"]):
            mark_effect = tuple(found) if self.productivity.each else found[0]
        return Parameters(
            values["mu"],
            kernel,
            mark_effect,
            coefficients=inputs["background"],
            levels=inputs["modulator"],
            sources=structure.sources,
            batch_share=next(iter(inputs["repetition"]), None),
            earlier_level=next(iter(inputs["past"]), None),
            excitation=inputs["excitation"],
            inhibition=inputs["inhibition"],
            shocks=inputs["shocks"],
            space=inputs["space"],
            map_share=next(iter(inputs["map"]), None),
        )

    def inputs(self, values: Values, role: str | None = None) -> dict[str, list[Value]]:
        """Return the numbers through which the effects enter, by role; or those of one `role`."""
        inputs: dict[str, list[Value]] = defaultdict(list)
        for effect, own in self.each(values):
            if role in (None, effect.role):
                inputs[effect.role] += effect.inputs(own)
        return inputs

    def to_list(self) -> list[Json]:
        """Return their saved form."""
        return [effect.to_dict() for effect in self.named.values()]

    @classmethod
    def from_list(cls, saved: Iterable[Json]) -> Effects:
        """Return the effects that have this saved form."""
        return cls().adding(*map(Effect.from_dict, saved))

    def onward(
        self, draws: Values, structure: Structure, window: Window, rng: np.random.Generator
    ) -> tuple[Effects, Parameters]:
        """Return the effects and the parameters for a window that may reach outside the record."""
        effects, parameters = self, self.parameters(draws, structure, structure.kernel(draws))
        for role, name in zip(_OF_COMPONENTS, ("coefficients", "excitation"), strict=True):
            own = [(cast(Component, x), values) for x, values in self.each(draws) if x.role == role]
            parts = [component.onward(values, window, rng) for component, values in own]
            continued: Json = {role: Background(tuple(part for part, _ in parts))}
            inputs: Json = {name: [value for _, values in parts for value in values]}
            effects, parameters = replace(effects, **continued), replace(parameters, **inputs)
        return effects, parameters.take(slice(None))


def _suits_space(effect: Effect) -> bool:
    """In space, each further limit of an integral would cost a pass over all the earlier events."""
    return effect.role not in ("excitation", "modulator") and not getattr(
        effect, "random_level", False
    )


def _of_counts(events: Events, target_type: TargetType | None) -> list[Effect]:
    """Return the effects that every model of these counts has."""
    repeats = BatchShare() if events.tie_rule == "count" else None
    past = UnseenPast.of(target_type.all_events if target_type else events)
    return [x for x in (repeats, past, target_type and Precedence.of(target_type)) if x]


def _own(name: str, values: Mapping[str, T]) -> dict[str, T]:
    return {key[len(name) :]: x for key, x in values.items() if f"{key}_".startswith(f"{name}_")}
