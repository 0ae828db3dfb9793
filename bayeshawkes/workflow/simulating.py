"""Simulate events from a fit, or from a kernel and effects with given values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Label, Span, Value
from ..effects import Effects, Intensity, Marks, Modulator, given_network
from ..effects.background import BackgroundArgument
from ..effects.gap import GapArgument
from ..effects.given import given_parameters, require_fitting_effects
from ..effects.shocks import Shocks
from ..effects.space import Space
from ..errors import InputError, require_count, require_number
from ..events import Events
from ..events.labels import in_order, type_name
from ..events.target_type import by_type
from ..inference import Fit
from ..kernels import Kernel
from ..prediction.ensemble import Ensemble, weighted_fits
from ..prediction.system import System
from ..simulation.paths import simulate_paths
from ..simulation.process import Past, Process, Runaway
from .records import simulated_records


def simulate(
    kernel: Kernel | Mapping[tuple[Label, Label], Kernel] | Fit | Ensemble | None,
    mu: float | Mapping[Label, float] | None = None,
    end: float | None = None,
    *,
    start: float = 0.0,
    seed: int | np.random.Generator | None = None,
    background: BackgroundArgument | Mapping[Label, BackgroundArgument] = None,
    marks: ArrayLike | Mapping[Label, ArrayLike] | None = None,
    mark_effect: Value = 0.0,
    reference: float | None = None,
    gap_effect: Mapping[Span, float] | Mapping[Label, Mapping[Span, float]] | None = None,
    unit: str | None = None,
    max_events: int = 10_000_000,
    modulator: Modulator | Mapping[Label, Modulator] | None = None,
    excitation: BackgroundArgument = None,
    inhibition: Mapping[tuple[Label, Label], tuple[float, Span]] | None = None,
    shocks: Mapping[float, float] | None = None,
    space: Kernel | None = None,
    space_growth: float = 0.0,
    region: Any = None,
) -> Events:
    """Simulate a Hawkes process exactly, from an empty history.

    Parameters
    ----------
    kernel : Kernel, dict, None, Fit or Search
        None is no excitation. For several types of event, a dict from (source, target) to a
        kernel; a pair that it lacks has no link. A fit or a search brings its own parameters and
        effects, from one posterior draw. It is simulated in its own windows, after its own history,
        unless `end` is given.
    mu : float or dict
        The background rate, in events per time unit. For several types, it, `marks` and each
        effect may be a dict by type.
    end, start : float
        The window. A fit of dates takes dates, and a fit starts where its own record does.
    seed : int or Generator, optional
    background : Drift, Periodic, Trend, Profile, BySequence, Covariates or a list of them, optional
        With their coefficients given. They multiply `mu`.
    marks : array, optional
        Each event draws its mark from these values.
    mark_effect, reference : float
        An event's kernel is multiplied by ``exp(mark_effect * (mark - reference))``. The
        reference is the smallest of `marks` unless given. A list gives each term its own effect.
    gap_effect : dict, optional
        Multiplies the intensity by the time since the last event: from the end of each step to its
        factor, as in ``{0.01: 0, 0.1: 2}``. Beyond the last step the factor is 1.
    unit : str, optional
        The name of the time unit.
    max_events : int
        Stop with an error beyond this many events.
    modulator : ByWeekday, optional
        With its levels given. Time 0 is the start of its first day.
    excitation : as `background`, optional
        For one type of event. It multiplies the kernel at the time of the child.
    inhibition : dict, optional
        For several types: from (source, target) to (factor, lag). For that lag after each event of
        the source, the target's intensity is multiplied by the factor.
    shocks : dict, optional
        For one type of event: from the time of a shock to the mean number of events that it
        triggers directly. The shocks are among the events, without marks.
    space : Kernel, optional
        For one type of event: a base kernel of the area within a child's distance, pi r ** 2. Its
        amplitude does not matter. The background is even, or a `Map` with its bumps.
    space_growth : float
        The areas are multiplied by ``exp(space_growth * (mark - reference))``.
    region : optional
        On a plane, as in `Events`. Offspring that fall outside it are lost, and have none.
    """
    require_count("max_events", max_events, 1, 10_000_000)
    if isinstance(kernel, Fit | Ensemble | System):
        arguments = background, marks, gap_effect, modulator, excitation, shocks, space, mu, region
        others = inhibition, reference, unit, space_growth or None, np.any(mark_effect) or None
        if any(x is not None for x in (*arguments, *others)):
            raise InputError("a fit has its own parameters; give only start=, end= and seed=")
        if end is None and start:
            raise InputError("start= is that of a new window; give its end= too")
        (fits, shares), rng = weighted_fits(kernel, "probability"), np.random.default_rng(seed)
        fit, window = fits[rng.choice(len(fits), p=shares)], None
        if end is not None:
            window = fit.events.to_axis(start or fit.events.start)[0], fit.events.to_axis(end)[0]
        if not (records := simulated_records(fit, 1, max_events, rng, window)):
            raise InputError(f"the simulation passed {max_events:,} events; shorten it with end=")
        return records[0]
    if mu is None or end is None:
        raise InputError("a kernel needs a background rate and a window: simulate(kernel, mu, end)")
    if isinstance(start, str) or isinstance(end, str):
        raise InputError("start and end must be numbers; only a fit of dates takes dates")
    require_number("the window's length, end - start,", end - start)
    if marks is None and np.any(mark_effect):
        raise InputError("mark_effect needs marks= to draw from")
    if (space is None) != (region is None) or (space and shocks):
        raise InputError("a simulation in space needs both space= and region=, and takes no shocks")
    in_space, spread = Space.given(space, space_growth) if space else (None, None)
    empty = Events([], start, end, unit=unit, locations=[] if space else None, region=region)
    rng = np.random.default_rng(seed)
    intensities: dict[str, Intensity] | dict[None, Intensity]
    is_network = isinstance(kernel, Mapping) or isinstance(mu, Mapping)
    require_fitting_effects(is_network, excitation or shocks or space, inhibition)
    empty = _with_types(empty, kernel, mu) if is_network else empty
    pools, past, given = None, None, _shock_times(shocks, empty)
    if marks is not None:
        pools = [_as_marks(x) for x in (by_type(empty, marks).values() if is_network else [marks])]
    productivity = Marks.bind(None if pools is None else np.concatenate(pools), reference)
    if isinstance(kernel, Mapping) or isinstance(mu, Mapping):
        intensities = given_network(
            empty,
            kernel,
            mu,
            productivity,
            mark_effect,
            background,
            gap_effect,
            modulator,
            None,
            inhibition,
        )
        remedy = "; shorten the window or weaken the kernels"
    else:
        effects = Effects.bind(
            empty,
            cast(BackgroundArgument, background),
            gap_effect=cast(GapArgument, gap_effect),
            modulator=cast(Modulator | None, modulator),
            excitation=excitation,
            space=in_space,
        )
        effects, mu = (
            replace(effects, productivity=productivity, shocks=Shocks(given) if given else None),
            require_number("mu", mu, zero=True),
        )
        parameters = given_parameters(
            effects,
            mu,
            kernel,
            mark_effect if np.any(mark_effect) else None,
            gap_effect,
            shocks=shocks,
            spread=spread,
        )
        if given:
            if np.isinf(parameters.kernel.branching_ratio):
                raise InputError("a shock's offspring need a kernel with a finite integral")
            ahead = replace(empty.sequences[0], times=np.sort(given))
            past = Past(empty.sequences[0], empty.start, effects, ahead=ahead)
        intensities, ratio = (
            {None: Intensity(effects, parameters)},
            parameters.kernel.branching_ratio,
        )
        remedy = f" (the kernel's integral is {ratio:.3g}); shorten the window or weaken the kernel"
    at_its_level = {name: x.in_a_new_sequence(rng) for name, x in intensities.items()}
    process = Process(at_its_level, (empty.start, empty.end), pools, past=past, region=empty.region)
    try:
        (path,) = simulate_paths(lambda _: process, 1, max_events, rng, whole=True)
    except Runaway:
        raise InputError(f"the simulation passed {max_events:,} events{remedy}") from None
    places = path.times.searchsorted(sorted(given))
    sequence = replace(
        empty.sequences[0],
        times=np.insert(path.times, places, sorted(given)),
        marks=None if path.marks is None else np.insert(path.marks, places, np.nan),
        types=path.types if is_network else None,
        locations=path.places,
    )
    return empty.replace(sequences=[sequence], resolution=0)


def _shock_times(shocks: object, empty: Events) -> tuple[float, ...]:
    if not isinstance(shocks, Mapping | None):
        raise InputError("shocks needs each one's direct offspring here, by its time: {0: 500}")
    times = tuple(empty.to_axis(list(shocks)).tolist()) if shocks else ()
    if not all(empty.start <= time <= empty.end for time in times):
        raise InputError("a shock must lie within the window")
    return times


def _as_marks(marks: object) -> np.ndarray:
    marks = np.asarray(marks, dtype=float).ravel()
    if not len(marks) or not np.isfinite(marks).all():
        raise InputError("marks must hold at least one value, and only finite ones")
    return marks


def _with_types(empty: Events, kernels: object, mu: object) -> Events:
    """Give empty events the types that the rates name, or else those that the kernels name."""
    pairs = kernels if isinstance(kernels, Mapping) else ()
    labels = (
        mu
        if isinstance(mu, Mapping)
        else [x for pair in pairs if isinstance(pair, tuple) for x in pair]
    )
    if not (names := in_order(map(type_name, labels))):
        raise InputError('name the types, as in mu={"buy": 0.2, "sell": 0.1}')
    sequence = replace(empty.sequences[0], types=np.zeros(0, int))
    return empty.replace(sequences=[sequence], type_names=names)
