"""Simulate onward from the end of the record."""

import secrets
from dataclasses import replace

import numpy as np

from ..aliases import Rows, Source, Span, Window
from ..effects import Covariates, all_marks
from ..errors import InputError, require_count, require_memory, require_number
from ..events import Events, as_events
from ..events.axis import Axis
from ..events.messages import printable
from ..inference import Fit
from ..notices import Notice, gravest_first
from ..phrases import cell_width, number, unit_word
from ..progress import shows_progress
from ..seismology.completeness import has_magnitudes
from ..seismology.gutenberg_richter import GutenbergRichter
from ..seismology.magnitudes import USUAL_B
from ..simulation.history import pick_sequence
from ..simulation.paths import Continuation, its_days
from ..simulation.process import Past, Path
from ..simulation.rounded import Rounding
from .continuation import continuation_of
from .dispersion import Dispersion
from .ensemble import Ensemble, best_fit, later_covariates, mixed_draws
from .forecast import Forecast
from .scoring import comparable
from .stability import Stability
from .system import System

#: By default, all paths together hold at most this many events.
TOTAL_EVENTS = 10_000_000
#: The paths that measure a model's own spread, before a forecast is widened.
_TRIAL_PATHS = 200
#: A cascade's final size is its size after this many times the length of its record.
_FOREVER = 1e9


@shows_progress("Forecasting")
def forecast(
    result: Fit | Ensemble | System,
    horizon: Span,
    *,
    paths: int = 1000,
    seed: int | None = None,
    sequence: int | str | None = None,
    weights: str = "probability",
    max_events: int | None = None,
    widen: bool = True,
    gutenberg_richter: bool | None = None,
    max_magnitude: float | None = None,
    b_value: float | tuple[float, float] | None = None,
    magnitude_step: float | None = None,
    covariates: Source | Covariates | None = None,
    events: Events | None = None,
) -> Forecast:
    """Simulate what follows the observed events, each path under its own posterior draw.

    Parameters
    ----------
    result : Fit, Search or Network
        A search shares the paths among its candidates, so the kernel's form is uncertain too. A
        network simulates all its types together.
    horizon : number, timedelta or str
        How far past the window's end: in the events' time unit, or as text such as "12h". Where
        the events are cut into days, only the open hours within it hold events. For counts it is
        lengthened to whole cells.
    paths : int
        How many futures to simulate.
    seed : int, optional
        The same seed gives the same forecast. One is picked, and kept, if none is given.
    sequence : int or str, optional
        The position or label of the sequence to continue; by default the one that ends last.
    weights : {"probability", "stacking"}
        Share the paths by the candidates' posterior probabilities, or by their stacking weights.
    max_events : int, optional
        A path stops at this many events, and the forecast warns. By default, 10,000,000 / `paths`.
        Crowded cells are simulated as counts, which need no limit.
    widen : bool
        Where the counts of past windows varied more than the model allows, widen the forecast to
        match. Otherwise it only warns.
    gutenberg_richter : bool, optional
        Draw future marks from the Gutenberg-Richter law, and not from those observed. That is the
        default where they are evidently magnitudes, or any of the next three is given.
    max_magnitude : float, optional
        No event is larger. By default 8, or one more than the largest observed if that is more.
    b_value : float or (mean, standard deviation), optional
        By default, each path draws its own from the posterior that the catalog gives.
    magnitude_step : float, optional
        What the magnitudes are rounded to, such as 0.1. Detected by default; 0 for no rounding.
    covariates : table, path or Covariates, optional
        Their future values, with the columns of the fit's table. Beyond the last row that is known,
        they keep its values, and the forecast says so.
    events : Events, optional
        Continue these in place of the fitted ones, such as a new cascade. The parameters learn
        nothing from them.

    Returns
    -------
    Forecast
    """
    paths = require_count("paths", paths, 1, 1_000_000)
    mixed = [] if isinstance(result, System) else mixed_draws(result, paths, weights)
    other = None if events is None else _other_events(result, events)
    events = result.events if other is None else other
    horizon = require_number("horizon", events.to_span(horizon))
    seed = secrets.randbelow(2**31) if seed is None else require_count("seed", seed, 0)
    limit = TOTAL_EVENTS // paths if max_events is None else max_events
    limit = require_count("max_events", limit, 1, 10 * TOTAL_EVENTS)
    index = pick_sequence(events, sequence)
    horizon, notes = _in_whole_cells(events, horizon)
    past = events.sequences[index]
    window = past.end, past.end + horizon
    if not window[0] < window[1] < np.inf:
        raise InputError(f"the horizon {horizon:g} is out of scale with the times; check its unit")
    events.to_dates(window)  # refuses an end that no date can express
    likely = paths * min(limit, 2 * horizon * result.events.rate)
    require_memory(40 * likely, "the forecast", "lower paths or max_events")

    rng, covariates = np.random.default_rng(seed), later_covariates(result, covariates)
    notes += _assumptions(result, covariates, index, window[1])
    law, settings = None, (max_magnitude, b_value, magnitude_step)
    magnitudes = gutenberg_richter or any(x is not None for x in settings)
    if magnitudes and gutenberg_richter is False:
        raise InputError("max_magnitude, b_value and magnitude_step need the Gutenberg-Richter law")
    if isinstance(result, System):
        if magnitudes:
            raise InputError(
                "Gutenberg-Richter magnitudes need one type of event; search events.pooled()"
            )
        found = _forecast_network(result, index, horizon, paths, limit, seed, widen, covariates)
        return replace(found, warnings=gravest_first([*found.warnings, *notes]))
    effects = mixed[0][0].specification.effects
    history = Past(past, past.end, effects, cell=Rounding.of(events).width, region=events.region)
    if magnitudes or (gutenberg_richter is None and has_magnitudes(result.events)):
        law = GutenbergRichter.estimate(result.events, effects, paths, rng, *settings)

    def simulate(
        fit: Fit, draws: np.ndarray, some: Rows, windows: list[Window], end: float
    ) -> list[Path]:
        """Simulate `some` of the paths under one fit's draws."""
        where = history, index, (window[0], end), rng, covariates, other
        continuation = replace(continuation_of(fit, draws, *where), law=law and law.take(some))
        return continuation.simulate(windows, end, limit, rng, strengths[some])

    leader, leading = max(mixed, key=lambda pair: len(pair[1]))
    windows, strengths = open_windows(events, index, horizon), np.ones(paths)
    if (excess := Dispersion.of(leader, horizon)) and widen:
        draws, some = rng.choice(leading, _TRIAL_PATHS), rng.choice(paths, _TRIAL_PATHS)
        trial = simulate(leader, draws, some, windows, window[1])
        strengths = excess.strengths(np.array([path.size for path in trial]), paths, rng)
    simulated: list[tuple[str, Path]] = []
    final_sizes: list[float] = []
    for fit, draws in mixed:
        own = slice(len(simulated), len(simulated) + len(draws))
        simulated += [(fit.name, x) for x in simulate(fit, draws, own, windows, window[1])]
        if _dies_out(fit) and not law:
            end = window[0] + _FOREVER * fit.events.longest
            whole = simulate(fit, draws, own, [(window[0], end)], end)
            final_sizes += [path.size if path.end == end else np.inf for path in whole]
    # Shuffled, so that the first few paths are a fair sample of the candidates.
    order = rng.permutation(paths)
    names, futures = [simulated[i][0] for i in order], _listed([simulated[i][1] for i in order])
    stops = np.array([path.end for path in futures])
    doubts = [fit.doubt for fit, _ in mixed if not fit.converged]
    warnings = [*doubts, *_cautions(result.events, horizon, stops < window[1], limit)]
    ratios = None
    if law:
        stability = Stability(mixed)
        ratios = stability.branching_ratios(law)[order]
        warnings += [*stability.warnings(law), *_aftershock_cautions(mixed[0][0], law, horizon)]
    warnings += [excess.warning(widen)] if excess else []
    return Forecast(
        events=events,
        sequence=index,
        horizon=horizon,
        times=tuple(path.times for path in futures),
        marks=None if events.marks is None else tuple(np.asarray(x.marks) for x in futures),
        stops=stops,
        kernels=tuple(names),
        seed=seed,
        converged=not doubts,
        warnings=gravest_first([*warnings, *result.warnings, *notes]),
        gutenberg_richter=law and law.take(order),
        branching_ratios=ratios,
        sizes=_sizes(futures),
        places=tuple(np.asarray(path.places) for path in futures) if effects.space else None,
        final_sizes=past.row_counts.sum() + np.array(final_sizes) if final_sizes else None,
    )


def _other_events(result: Fit | Ensemble | System, events: Events) -> Events:
    if isinstance(result, System):
        raise InputError("a network continues only the events that it was fitted to")
    fit = best_fit(result)
    if fit.specification.background.random_level:
        raise InputError("the level of a new sequence is not known; fit it with the others")
    events = comparable(as_events(events), fit.events, [fit], fit.seed)
    if (events.marks is None) != (fit.events.marks is None):
        raise InputError("the events must have marks if the fitted ones do, and only then")
    return events


def _dies_out(fit: Fit) -> bool:
    """Return whether a fit is of a cascade that must end, and whose end can be simulated."""
    effects = fit.specification.effects
    # A cycle or a trend would need a step for each of its periods, for ever.
    repeats = (
        any(x.stem != "excitation_drift" for x in effects.components) or effects.steps.calendar
    )
    return effects.no_background and not (effects.growth or repeats or fit.events.schedule)


def _in_whole_cells(events: Events, horizon: float) -> tuple[float, list[Notice]]:
    """Lengthen the horizon of counts to whole cells, with a note if that changes it."""
    cells = horizon / events.resolution if events.binned else 0.0
    if abs(cells - round(cells)) < 1e-6 * min(cells, 1) or not cells:
        return horizon, []
    whole = float(np.ceil(cells)) * events.resolution
    text = (
        f"the horizon was lengthened to whole cells of {cell_width(events.resolution, events.unit)}"
    )
    return whole, [Notice("whole_cells", text, horizon=whole)]


def _listed(paths: list[Path]) -> list[Path]:
    """Give each event of some counted paths its own row, unless there are too many."""
    if paths[0].counts is None or sum(path.size for path in paths) > TOTAL_EVENTS:
        return paths
    rows = [np.repeat(np.arange(len(path.times)), np.asarray(path.counts)) for path in paths]
    pairs = zip(paths, rows, strict=True)
    return [Path(x.times[own], None, x.end, np.asarray(x.types)[own]) for x, own in pairs]


def _sizes(paths: list[Path]) -> tuple[np.ndarray, ...] | None:
    return None if paths[0].counts is None else tuple(np.asarray(path.counts) for path in paths)


def open_windows(events: Events, sequence: int, horizon: float) -> list[Window]:
    """Return the open time within a horizon: the rest of a sequence, and then any later days."""
    own = events.sequences[sequence]
    if not events.schedule:
        return [(own.end, own.end + horizon)]
    days = events.schedule.open_parts(
        (own.start, own.end + horizon), Axis(events.unit, events.origin)
    )
    closes = max([own.end, *(end for start, end in days if start < own.end)])
    return [(own.end, closes), *((start, end) for start, end in days if start >= own.end)]


def _forecast_network(
    network: System,
    index: int,
    horizon: float,
    paths: int,
    limit: int,
    seed: int,
    widen: bool,
    covariates: Source | None,
) -> Forecast:
    events, rng = network.events, np.random.default_rng(seed)
    sequence, pools = events.sequences[index], None
    window = sequence.end, sequence.end + horizon
    if (marks := all_marks(events)) is not None:
        own = (np.asarray(all_marks(events.of_type(name))) for name in network.types)
        pools = [x if len(x) else marks for x in own]
    draws = rng.permutation(((np.arange(paths) + 0.5) * network.size / paths).astype(int))
    effects = next(iter(network.fits.values())).specification.effects
    past = Past(sequence, sequence.end, effects, len(network.types), Rounding.of(events).width)
    windows, days = open_windows(events, index, horizon), its_days(events, index)
    fits = network.fits

    def simulate(draws: np.ndarray, strengths: np.ndarray | float) -> list[Path]:
        intensities = {
            name: network.onward(name, draws, window, rng, events, covariates)
            for name in network.types
        }
        cells, ones = np.ix_(days, draws), np.ones((len(days), len(draws)))
        levels = [fits[x].level_draws[cells] if x in fits else ones for x in network.types]
        continuation = Continuation(intensities, levels, past, events, index, pools)
        return continuation.simulate(windows, window[1], limit, rng, strengths)

    excesses = {name: x for name, fit in fits.items() if (x := Dispersion.of(fit, horizon))}
    strengths = np.ones((len(network.types), paths))
    if excesses and widen:
        trial = simulate(rng.choice(draws, _TRIAL_PATHS), 1.0)
        for name, excess in excesses.items():
            code = events.type_code(name)
            counts = np.array(
                [
                    np.sum((path.types == code) * (1 if path.counts is None else path.counts))
                    for path in trial
                ]
            )
            strengths[code] = excess.strengths(counts, paths, rng)
    futures = _listed(simulate(draws, strengths))
    stops = np.array([path.end for path in futures])
    cautions = _cautions(events, horizon, stops < window[1], limit)
    cautions += [x.warning(widen).about(printable(name)) for name, x in excesses.items()]
    return Forecast(
        events=events,
        sequence=index,
        horizon=horizon,
        times=tuple(path.times for path in futures),
        marks=None if pools is None else tuple(np.asarray(path.marks) for path in futures),
        stops=stops,
        kernels=("network",) * paths,
        seed=seed,
        converged=network.converged,
        warnings=gravest_first([*cautions, *network.warnings]),
        types=tuple(np.asarray(path.types) for path in futures),
        sizes=_sizes(futures),
    )


def _aftershock_cautions(fit: Fit, law: GutenbergRichter, horizon: float) -> list[Notice]:
    found, events = [], fit.events
    if not USUAL_B[0] < (b := np.median(law.b)) < USUAL_B[1]:
        found.append(
            Notice(
                "unusual_b_value",
                f"a b-value of {b:.2f} is far from the usual 1; check that it is meant",
                b=float(b),
            )
        )
    is_steady = fit.specification.background.constant and not fit.specification.effects.shocks
    if horizon > 4 * events.longest and is_steady:
        found.append(
            Notice(
                "extrapolated",
                f"the background of {number(fit.draws['mu'].mean())} events per "
                f"{unit_word(events.unit)} is carried on undiminished, though in a short record "
                "it may be aftershocks of something earlier; include the mainshock and the time "
                "before it",
            )
        )
    return found


def _cautions(events: Events, horizon: float, capped: np.ndarray, limit: int) -> list[Notice]:
    found = []
    if capped.any():
        found.append(
            Notice(
                "capped",
                f"{capped.sum():,} of {len(capped):,} paths stopped early at the cap of {limit:,} "
                "events, so their counts, the mean and any limit or chance that they enter are "
                "lower bounds; shorten the horizon, or raise max_events (fewer paths raise it "
                "too)",
                paths=int(capped.sum()),
            )
        )
    if events.schedule:
        text = "only the open hours within the horizon hold events, and holidays are not known"
        found.append(Notice("open_hours", text))
    if horizon > (events.end - events.start if events.schedule else events.longest):
        found.append(
            Notice(
                "extrapolated",
                "the horizon is longer than the record, so the forecast rests on the model",
            )
        )
    return found


def _assumptions(
    result: Fit | Ensemble | System, covariates: Source | None, sequence: int, end: float
) -> list[Notice]:
    """Return what the effects assume of the time up to the `end`."""
    found = []
    for fit in result.fits.values() if isinstance(result, System) else [best_fit(result)]:
        for component in fit.specification.effects.for_events(fit.events, covariates).components:
            found += component.forecast_warnings(fit.events, sequence, end)
    return gravest_first(found)
