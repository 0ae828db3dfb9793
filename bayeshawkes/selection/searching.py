"""The Bayesian kernel search."""

import inspect
import json
import math
import re
import warnings
from collections.abc import Iterable
from dataclasses import fields, replace

from ..aliases import Json, Source, Span
from ..decomposition import DEFAULT_GRID, Decomposition, estimate_kernel
from ..effects import Covariates, Modulator
from ..effects.background import BackgroundArgument
from ..effects.effect import KINDS
from ..effects.gap import GapArgument
from ..effects.shocks import ShockArgument
from ..errors import ConvergenceWarning, InputError, require_count, require_number
from ..events import Events, as_events, as_modelled
from ..events.windows import require_known_windows
from ..inference import Fit, Settings
from ..inference.refit import average_held_out
from ..inference.settings import CHAINS, DRAWS, MAX_EVALUATIONS
from ..inference.stationarity import weighed_against_growth
from ..kernels import BASES, SHAPES, Structure, depth_two
from ..models.arguments import model_effects
from ..models.defaults import MIN_EVENTS, free_variables
from ..models.pilot import pilot
from ..models.specification import check_prior_names, names_if_counted
from ..notices import Notice, gravest_first, without
from ..parallel.runner import Runner, reason
from ..parallel.workers import Task, dismiss_workers, job_count
from ..prediction.check import misfits
from ..priors import Priors, saved_priors
from ..progress import Progress
from .growth import Growth, one_round
from .kernel_moves import POISSON, extensions
from .ranking import choose
from .result import Search
from .space import Model, ModelSpace, offered_covariates
from .steps import Step, effect_warnings, open_questions
from .tasks import run_paper, score_paper
from .tournament import Tournament, affordable_jobs, contenders
from .trials import Trial, Trials
from .unsampled import Approximation
from .warnings import search_warnings

STRATEGIES = ("beam", "greedy", "paper")
MAX_DEPTH = 6
_ALL_SHAPES = Structure.of([kind, "LAG"] for kind in SHAPES if kind != "LAG")


def search(
    events: Events,
    *,
    seed: int | None = None,
    auto: bool = True,
    candidates: Iterable[str] | None = None,
    depth: int = 2,
    strategy: str = "beam",
    beam: int = 3,
    background: BackgroundArgument = None,
    priors: Priors | None = None,
    reference: float | None = None,
    mark_effects: str = "shared",
    gap_effect: GapArgument = False,
    rivals: bool = True,
    holdout: float | None = 0.8,
    max_refits: int = 10,
    screen: bool = True,
    grid: int = DEFAULT_GRID,
    eta: float = 1.2,
    sampler: str = "auto",
    draws: int = DRAWS,
    chains: int = CHAINS,
    max_evaluations: int = MAX_EVALUATIONS,
    jobs: int | None = None,
    progress: bool = True,
    modulator: Modulator | None = None,
    excitation: BackgroundArgument = None,
    stationary: bool = True,
    covariates: Source | Covariates | None = None,
    reach: Span | None = None,
    shocks: ShockArgument = None,
    completeness: bool = True,
    space: str | bool | None = None,
) -> Search:
    """Fit candidate kernels, rank them by LOO, and run the paper's method beside them.

    Parameters
    ----------
    events : Events
    seed : int, optional
        The same seed gives the same result, whatever `jobs` is.
    auto : bool
        Search for the whole explanation. Beside the kernel it tries a drift of the background and
        of the excitation, the cycles of the calendar, silences, a level for each sequence, a delay,
        a gap factor, a mark effect for each term, a shock, no background at all and, for daily
        counts, a level for each weekday. It keeps those with strong evidence, grows sums of up to
        three terms, and records each trial in ``result.steps``. False gives the paper's model, with
        a constant background.
    candidates : list of str, optional
        Fit just these structures.
    depth : int
        The most base kernels in a structure, up to 6.
    strategy : {"beam", "greedy", "paper"}
        "beam" fits everything up to depth two, then grows the `beam` best of each depth. "greedy"
        grows only the best of each depth, from the bases on. "paper" fits the structures on the
        paper's own greedy path, which residues steer.
    background, priors, reference, mark_effects, gap_effect, modulator, excitation, stationary
        As in `fit`. A prior applies to every candidate that has its variable.
    reach, shocks, completeness, sampler, draws, chains, max_evaluations
        As in `fit`.
    rivals : bool
        With ``auto=False``, try those effects on the choice, and warn of any with strong evidence.
    holdout : float or None
        Also fit each candidate to this first share of the events, and score it on the rest.
    max_refits : int
        For each contender, refit at most this many blocks with too high a Pareto k exactly.
    screen : bool
        Above 60,000 events, drop the candidates that are hopeless on the first 20,000.
    grid, eta
        As in `decompose`.
    jobs : int, optional
        Worker processes; by default one for each core.
    progress : bool
        Show a progress bar in a terminal or a notebook.
    covariates : table, path or Covariates, optional
        Try each column, on the background and on the excitation. An exposure is always used.
    space : {"PWL", "EXP", "SQR", "SNS"} or False, optional
        As in `fit`. By default the search chooses the shape, and tries a `Map`.
    """
    settings, options = checked_arguments(**locals())
    events = as_modelled(as_events(events), settings.seed)
    require_known_windows(events.notes)
    given = _parse_candidates(options["candidates"])
    effects = model_effects(
        events,
        priors,
        background=background,
        reference=reference,
        mark_effects=mark_effects,
        gap_effect=gap_effect,
        modulator=modulator,
        excitation=excitation,
        stationary=stationary,
        reach=reach,
        shocks=shocks,
        completeness=completeness,
        space=space,
    )
    events = effects.observed(events)
    covariates = None if covariates is None else Covariates.of(covariates)
    stated_effects = json.loads(json.dumps(effects.to_list()))
    effects, offered = offered_covariates(covariates, events, effects)
    shapes: tuple[str | None, ...] = (None,)
    if effects.space:
        shapes += ("EXP", "SQR", "SNS") if space in (None, True) else ()
        if not (effects.map or effects.no_background) and len(events) >= MIN_EVENTS:
            offered["map"] = pilot(events, effects.productivity)[1]
    # Refuse bad arguments now, before any worker starts.
    models = ModelSpace(
        events, effects, priors, settings, offered=offered, named_kernels=bool(given), shapes=shapes
    )
    plan = models.plan
    estimate_kernel(events, grid)
    if priors:
        _check_that_priors_apply(models, given, depth, auto)
    jobs = affordable_jobs(events, 1 if given and len(given) == 1 else job_count(jobs))
    # What the user gave, which the fits alone cannot tell from what the search found.
    stated = {
        "effects": stated_effects,
        "offered": None if covariates is None else covariates.bind(events).call(events),
        "prior_laws": saved_priors(priors),
    }
    with Progress(progress) as bar:
        try:
            return _run(models, Runner(jobs, bar), given, options | stated)
        finally:
            models.cache.clear()
            if plan.screening_events:  # a long record's tables would stay in the idle workers
                dismiss_workers(jobs)


def _check_that_priors_apply(
    space: ModelSpace, given: list[Structure] | None, depth: int, auto: bool
) -> None:
    """Refuse a prior for a variable that no model of the search can have."""
    events, effects = space.events, [space.effects]
    names = [name for name in space.priors or () if name not in names_if_counted(space.priors)]
    structures = given or [Structure.of([[kind]] * depth) for kind in BASES]
    if auto:  # it may add any effect, and a second or a third of any kind of variable
        effects += map(space.effects.adding, space.alternatives(Model(POISSON), False).values())
        structures, names = given or [_ALL_SHAPES], [re.sub(r"\d", "", name) for name in names]
    known = (name for x in structures for own in effects for name in free_variables(events, x, own))
    check_prior_names(names, (re.sub(r"\d", "", name) if auto else name for name in known))


def _run(space: ModelSpace, runner: Runner, given: list[Structure] | None, options: Json) -> Search:
    """Choose the effects by quick trials, fit the kernels in full, and check the choice."""
    paper, paper_holdout, notes = _paper(space.events, runner, options)
    trials, steps = Trials(space, runner), tuple[Step, ...]()
    growth = Growth(trials, given, options["depth"])
    if leader := growth.run() if options["auto"] else None:
        by_shape = {x.model.shape or "PWL": x.log_evidence for x in growth.in_each_shape(leader)}
        options |= {"log_evidence_by_shape": by_shape} if by_shape else {}
        space = replace(space, effects=space.effects_of(leader.model))
        space = replace(space, events=space.effects.observed(space.events))

    usual = options["strategy"] == "beam" and options["depth"] <= 2 and not given
    if leader and (leader.model.additions or space.effects.space) and usual:
        # Effects make each fit slower, so only the kernels that a trial finds plausible get one.
        finalists, others = growth.finalists(leader, options["screen"])
        earlier, kernels = [x.estimate for x in finalists], [x.model.structure for x in finalists]
        tournament = Tournament(space, runner, options["holdout"], earlier, kernels)
        tournament.dropped |= growth.dropped
        ruled_out = [x for x in depth_two() if space.objection(Model(x))]  # to list them as such
        tournament.enter([*kernels, *ruled_out])
    else:
        earlier = [x.estimate for x in growth.kernels_tried(leader)] if leader else []
        kernels = [leader.model.structure] if leader and leader.model.additions else []
        tournament, others = Tournament(space, runner, options["holdout"], earlier, kernels), []
        _enter_by_strategy(tournament, given, paper, options)
        tournament.enter([leader.model.structure] if leader else [])
    tournament.refine(options["max_refits"])
    table = tournament.table
    candidates = {name: tournament.candidates[name] for name in table.index}
    choice = choose(table)
    task = weighed_against_growth, (candidates[choice].fit, space.priors)
    if isinstance(weighed := runner("Checking the choice", {choice: task})[choice], Fit):
        candidates[choice] = tournament.candidates[choice] = replace(
            candidates[choice], fit=weighed
        )

    fits = [candidate.fit for candidate in candidates.values()]
    if leader:
        fitted = (Trial.of(leader.model.with_kernel(x.specification.structure), x) for x in fits)
        steps = growth.steps(leader, fitted, candidates[choice].fit.specification.structure)
        notes += effect_warnings([step for step in steps if step.kept]) + open_questions(steps)
    elif options["rivals"] and not options["auto"]:
        known = {fit.name: Trial.of(Model(fit.specification.structure), fit) for fit in fits}
        early = space.for_screening()
        trials = Trials(early, runner, known.values() if early is space else ())
        steps = tuple(one_round(trials, known[choice]))
        notes += effect_warnings(steps, space.plan.screening_events)
    notes += search_warnings(tournament, trials, choice)
    (checked,) = runner(
        "Checking the choice", {choice: (misfits, (candidates[choice].fit,))}
    ).values()
    if isinstance(checked, Exception):
        checked = [Notice("failed", f"{choice} could not be checked: {reason(checked)}")]
    if options["auto"]:  # it has weighed the drift and the cycles that these would advise
        checked = without(checked, "unexplained_background")
    for name in contenders(table):
        if not candidates[name].fit.converged:
            warnings.warn(candidates[name].fit.doubt, ConvergenceWarning, stacklevel=3)

    failed = {k: Notice("failed", f"failed: {reason(x)}") for k, x in tournament.failed.items()}
    unsampled = {x.model.structure.name: Approximation(x.log_evidence, x.ratios) for x in others}
    passed_over = dict.fromkeys(unsampled, Notice("unsampled", "trial only"))
    held_out = {name: x.holdout for name, x in candidates.items() if x.holdout}
    return Search(
        # Each worker sent back its own copy of the events; keep one.
        fits={name: x.fit.detached(space.events) for name, x in candidates.items()},
        scores={name: x.loo for name, x in candidates.items()},
        choice=choice,
        paper=paper,
        holdouts={name: x.score for name, x in held_out.items()},
        paper_holdout=paper_holdout,
        skipped=tournament.dropped | passed_over | failed,
        options=options,
        warnings=gravest_first(notes + checked),
        average_holdout=average_held_out(list(held_out.values())),
        tried=steps,
        unsampled=unsampled,
        other_explanations=growth.other_explanations(leader) if leader else (),
    )


def _paper(
    events: Events, runner: Runner, options: Json
) -> tuple[Decomposition | None, float, list[Notice]]:
    """Run the paper's method. Return its result, its hold-out score, and why either is missing."""
    method = {"grid": options["grid"], "eta": options["eta"], "depth": max(options["depth"], 2)}
    tasks: dict[str, Task] = {"paper": (run_paper, (events, method))}
    if options["holdout"]:
        tasks["score"] = score_paper, (events, method, options["holdout"])
    done = runner("Running the paper's method", tasks)
    paper, score, notes = done["paper"], done.get("score", math.nan), []
    if isinstance(paper, Exception):
        if options["strategy"] == "paper" and not options["candidates"]:
            raise paper
        notes = [Notice("failed", f"the paper's method failed: {reason(paper)}")]
        paper = None
    elif isinstance(score, Exception):
        notes = [Notice("no_holdout", f"the paper's choice has no hold-out score: {reason(score)}")]
    return paper, math.nan if isinstance(score, Exception) else score, notes


def _enter_by_strategy(
    tournament: Tournament,
    given: list[Structure] | None,
    paper: Decomposition | None,
    options: Json,
) -> None:
    """Fit the given kernels, those on the paper's path, or those of a beam search."""
    depth, strategy, screen = options["depth"], options["strategy"], options["screen"]
    if given:
        tournament.enter(given, screen)
    elif paper and strategy == "paper":
        path = [fit.name for level in paper.levels[:depth] for fit in level]
        tournament.enter(map(Structure.parse, ["POISSON", *path]), screen)
    else:
        complete, width = (1, 1) if strategy == "greedy" else (min(depth, 2), options["beam"])
        tournament.enter([x for x in depth_two() if x.depth <= complete], screen)
        for level in range(complete, depth):
            ranked = map(Structure.parse, tournament.table.index)
            leaders = [structure for structure in ranked if structure.depth == level][:width]
            tournament.enter(
                [x for leader in leaders for x in extensions(leader, level + 1)], screen
            )


def checked_arguments(**arguments: object) -> tuple[Settings, Json]:
    """Check the arguments of `search` that do not depend on the events, and fill in defaults."""
    bound = inspect.signature(search).bind_partial(**arguments)
    bound.apply_defaults()
    given = bound.arguments
    settings = Settings.make(**{field.name: given[field.name] for field in fields(Settings)})
    strategy, holdout = given["strategy"], given["holdout"]
    if strategy not in STRATEGIES:
        raise InputError(f"strategy must be one of {', '.join(STRATEGIES)}, not {strategy!r}")
    if holdout and not 0.1 <= require_number("holdout", holdout) <= 0.95:
        raise InputError(f"holdout is the share to train on, from 0.1 to 0.95, not {holdout}")
    structures = _parse_candidates(given["candidates"])
    # Whether a name applies depends on the events; a misspelt one can be refused without them.
    factors = [factor for term in _ALL_SHAPES.layout for factor in term]
    known = ["mu", "branching_ratio", "share", *(x for f in factors for x in f.variables.values())]
    known += [
        kind.prefix + suffix for kind in KINDS.values() if kind.prefix for suffix in kind.suffixes
    ]
    check_prior_names(
        [re.sub(r"\d|^excitation_", "", str(name)) for name in given["priors"] or {}], known
    )
    return settings, {
        "candidates": structures and [structure.name for structure in structures],
        "auto": bool(given["auto"]),
        "rivals": bool(given["rivals"]),
        "depth": require_count("depth", given["depth"], 1, MAX_DEPTH),
        "strategy": strategy,
        "beam": require_count("beam", given["beam"], 1, 100),
        "holdout": float(holdout) if holdout else None,
        "max_refits": require_count("max_refits", given["max_refits"], 0),
        "screen": bool(given["screen"]),
        "grid": require_count("grid", given["grid"], 1),
        "eta": require_number("eta", given["eta"]),
        "priors": sorted(given["priors"] or {}),
    }


def _parse_candidates(candidates: Iterable[str] | None) -> list[Structure] | None:
    if candidates is None:
        return None
    names = candidates.split(",") if isinstance(candidates, str) else candidates
    if not (structures := list(dict.fromkeys(map(Structure.parse, names)))):
        raise InputError('candidates is empty; name some, as in ["EXP", "PWL"]')
    return structures
