"""The Bayesian kernel search."""

import inspect
import json
import math
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from ..decomposition import DEFAULT_GRID, estimate_kernel
from ..effects import Effects
from ..effects.effect import KINDS
from ..errors import InputError, require_count, require_number
from ..events import Events, as_events, spread
from ..inference import Settings
from ..inference.refit import average_held_out
from ..inference.settings import CHAINS, DRAWS, MAX_EVALUATIONS
from ..kernels import BASES, Structure, depth_two
from ..models import Specification
from ..models.defaults import free_variables
from ..models.specification import check_prior_names
from ..notices import Notice, gravest_first
from ..parallel.progress import Progress
from ..parallel.workers import Task, dismiss_workers, job_count
from ..prediction.check import misfits
from ..priors import Prior
from ..sampling.convergence import ConvergenceWarning
from .growth import Growth
from .ranking import choose
from .result import Search
from .rivals import Step, open_questions, rival_warnings, try_rivals
from .tasks import run_paper, score_paper
from .tournament import LONG, Tournament, affordable_jobs, contenders
from .warnings import reason, search_warnings

STRATEGIES = ("beam", "greedy", "paper")
MAX_DEPTH = 6
_ALL_SHAPES = Structure.of([kind, "LAG"] for kind in BASES)


def search(
    events: Events,
    *,
    seed: int | None = None,
    auto: bool = False,
    candidates: Iterable[str] | None = None,
    depth: int = 2,
    strategy: str = "beam",
    beam: int = 3,
    background: Any = None,
    priors: Mapping[str, Prior] | None = None,
    reference: float | None = None,
    mark_effects: str = "shared",
    gap_effect: Any = False,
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
) -> Search:
    """Fit candidate kernels, rank them by LOO, and run the paper's method beside them.

    Parameters
    ----------
    events : Events
    seed : int, optional
        The same seed gives the same result, whatever `jobs` is.
    auto : bool
        Search the effects together with the kernel: a drift, the cycles of the calendar, a delay,
        a gap factor and a mark effect for each term. It keeps those with strong evidence, grows
        sums of up to three terms, and records each trial in ``result.steps``. Once it has kept an
        effect, its own growth takes the place of `strategy`.
    candidates : list of str, optional
        Fit just these structures.
    depth : int
        The most base kernels in a structure, up to 6.
    strategy : {"beam", "greedy", "paper"}
        "beam" fits everything up to depth two, then grows the `beam` best of each depth. "greedy"
        grows only the best of each depth, from the bases on. "paper" fits the structures on the
        paper's own greedy path, which residues steer.
    background, priors, reference, mark_effects, gap_effect
        As in `fit`. A prior applies to every candidate that has its variable.
    sampler, draws, chains, max_evaluations
        As in `fit`.
    rivals : bool
        Without `auto`, try the same effects on the choice, and warn of any with strong evidence.
    holdout : float or None
        Also fit each candidate to this first share of the events, and score it on the rest.
    max_refits : int
        For each contender, refit at most this many stretches with Pareto k > 0.7 exactly.
    screen : bool
        Above 60,000 events, drop the candidates that are hopeless on the first 20,000.
    grid, eta
        As in `decompose`.
    jobs : int, optional
        Worker processes; by default one for each core.
    progress : bool
        Show a progress bar in a terminal or a notebook.
    """
    settings, options = checked_arguments(**locals())
    events = spread(as_events(events), settings.seed)
    given = _parse_candidates(options["candidates"])
    effects = Effects.bind(events, background, reference, mark_effects, gap_effect)
    # Refuse bad arguments now, before any worker starts.
    Specification.make(events, Structure(()), effects, priors)
    estimate_kernel(events, grid)
    if priors and not auto:
        like = given or [Structure.of([[kind]] * depth) for kind in BASES]
        check_prior_names(priors, (n for s in like for n in free_variables(events, s, effects)))
    jobs = affordable_jobs(events, 1 if given and len(given) == 1 else job_count(jobs))
    # What the user gave, which the fits alone cannot tell from what the search found.
    laws = {name: x.to_dict() for name, x in (priors or {}).items() if isinstance(x, Prior)}
    stated = {"effects": json.loads(json.dumps(effects.to_list())), "prior_laws": laws}
    with Progress(progress) as bar:
        tournament = Tournament(events, effects, priors, settings, options["holdout"], jobs, bar)
        try:
            return _run(tournament, given, options | stated)
        finally:
            tournament.cache.clear()
            if len(events) > LONG:
                dismiss_workers(jobs)


def _run(tournament: Tournament, given: list[Structure] | None, options: dict[str, Any]) -> Search:
    steps: list[Step] = []
    dropped: dict[str, Notice] = {}
    deeper: list[Structure] = []
    screen = options["screen"]
    if options["auto"]:
        (growth := Growth(tournament, given, options["depth"])).run()
        tournament.effects = growth.effects
        steps = [growth.steps[name] for name in {**growth.kept, **growth.steps}]
        finalists, others = growth.finalists() if growth.ranked else ([], {})
        deeper = [trial.structure for trial in finalists[: None if growth.kept else 1]]
        if growth.kept:
            tournament.parents = {trial.structure: trial.parent for trial in finalists}
            given, dropped, screen = (given, {}, False) if given else (deeper, others, False)
    paper, paper_score = _grow(tournament, given, options | {"screen": screen})
    tournament.enter(deeper, screen=False)
    tournament.settle(options["max_refits"])
    choice = choose(tournament.table)
    check: dict[str, Task] = {"check": (misfits, (tournament.candidates[choice].fit,))}
    if options["rivals"] and not options["auto"]:
        steps, done = try_rivals(tournament, choice, check)
    else:
        done = tournament.run("Checking the choice", check)
    notes = rival_warnings(steps, len(tournament.events))
    notes += open_questions(steps) if options["auto"] else []
    notes += search_warnings(tournament, tournament.table, choice, done["check"])
    if isinstance(paper, Exception):
        notes.append(Notice("failed", f"the paper's method failed: {reason(paper)}"))
    elif isinstance(paper_score, Exception):
        notes.append(
            Notice("no_holdout", f"the paper's choice has no hold-out score: {reason(paper_score)}")
        )
    found = {name: tournament.candidates[name] for name in tournament.table.index}
    for name in contenders(tournament.table):
        if not found[name].fit.converged:
            warnings.warn(found[name].fit.doubt, ConvergenceWarning, stacklevel=3)
    failed = {
        name: Notice("failed", f"failed: {reason(error)}")
        for name, error in tournament.failed.items()
    }
    held = {name: candidate.holdout for name, candidate in found.items() if candidate.holdout}
    return Search(
        # Each worker sent back its own copy of the events; keep one.
        fits={name: c.fit.detached(tournament.events) for name, c in found.items()},
        scores={name: c.loo for name, c in found.items()},
        choice=choice,
        paper=None if isinstance(paper, Exception) else paper,
        holdouts={name: x.score for name, x in held.items()},
        paper_holdout=math.nan if isinstance(paper_score, Exception) else paper_score,
        skipped=tournament.dropped | dropped | failed,
        options=options,
        warnings=gravest_first(notes),
        average_holdout=average_held_out(list(held.values())),
        tried=tuple(steps),
    )


def checked_arguments(**arguments: Any) -> tuple[Settings, dict[str, Any]]:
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
    check_prior_names([re.sub(r"\d", "", str(name)) for name in given["priors"] or {}], known)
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


def _grow(
    tournament: Tournament, given: list[Structure] | None, options: dict[str, Any]
) -> tuple[Any, Any]:
    """Enter the candidates by the strategy. Returns the paper's result and its hold-out score."""
    events, depth, strategy = tournament.events, options["depth"], options["strategy"]
    method = {"grid": options["grid"], "eta": options["eta"], "depth": max(depth, 2)}
    papers: dict[str, Task] = {"paper": (run_paper, (events, method, tournament.cache))}
    if options["holdout"]:
        papers["score"] = score_paper, (events, method, options["holdout"], tournament.cache)
    if given:
        done = tournament.enter(given, options["screen"], papers)
    elif strategy == "paper":
        done = tournament.run("Fitting residues", papers)
        if isinstance(done["paper"], Exception):
            raise done["paper"]
        path = [fit.name for level in done["paper"].levels[:depth] for fit in level]
        tournament.enter(map(Structure.parse, ["POISSON", *path]), options["screen"])
    else:
        whole, width = (1, 1) if strategy == "greedy" else (min(depth, 2), options["beam"])
        first = [structure for structure in depth_two() if structure.depth <= whole]
        done = tournament.enter(first, options["screen"], papers)
        for level in range(whole, depth):
            ranked = map(Structure.parse, tournament.table.index)
            leaders = [structure for structure in ranked if structure.depth == level][:width]
            grown = (child for leader in leaders for child in leader.expansions())
            tournament.enter(grown, options["screen"])
    return done["paper"], done.get("score", math.nan)
