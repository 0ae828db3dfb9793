"""The Bayesian kernel search."""

import inspect
import math
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from ..decomposition import DEFAULT_GRID, Decomposition, estimate_kernel
from ..effects import Effects
from ..effects.effect import KINDS
from ..errors import InputError, require_count, require_number
from ..events import Events, as_events, spread
from ..inference import Settings
from ..inference.settings import CHAINS, DRAWS, MAX_EVALUATIONS
from ..kernels import BASES, Structure, depth_two
from ..likelihood import TableCache
from ..models import Specification
from ..models.specification import check_prior_names
from ..priors import Prior
from ..sampling.convergence import ConvergenceWarning
from .progress import Progress
from .ranking import choose
from .result import Search
from .tasks import run_paper, score_paper
from .tournament import LONG, Tournament, affordable_jobs, contenders
from .warnings import reason, search_warnings
from .workers import Task, dismiss_workers, job_count

STRATEGIES = ("beam", "greedy", "paper")
MAX_DEPTH = 6
_ALL_BASES = Structure.of([kind] for kind in BASES)


def search(
    events: Events,
    *,
    seed: int | None = None,
    candidates: Iterable[str] | None = None,
    depth: int = 2,
    strategy: str = "beam",
    beam: int = 3,
    background: Any = None,
    priors: Mapping[str, Prior] | None = None,
    reference: float | None = None,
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
    candidates : list of str, optional
        Fit just these structures.
    depth : int
        The most base kernels in a structure, up to 6.
    strategy : {"beam", "greedy", "paper"}
        "beam" fits everything up to depth two, then grows the `beam` best of each depth. "greedy"
        grows only the best of each depth, from the bases on. "paper" fits the structures on the
        paper's own greedy path, which residues steer.
    background, priors, reference, sampler, draws, chains, max_evaluations
        As in `fit`. A prior applies to every candidate that has its variable.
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
    effects, cache = Effects.bind(events, background, reference), TableCache()

    def specify(some: Events, structure: Structure) -> Specification:
        return Specification.make(some, structure, effects, priors, cache)

    # Refuse bad arguments now, before any worker starts.
    specify(events, Structure(()))
    estimate_kernel(events, grid)
    if priors:
        like = [Structure.of([term] * depth) for term in _ALL_BASES.terms]
        check_prior_names(priors, (n for s in given or like for n in specify(events, s).priors))
    jobs = affordable_jobs(events, 1 if given and len(given) == 1 else job_count(jobs))
    with Progress(progress) as bar:
        tournament = Tournament(specify, cache, events, settings, options["holdout"], jobs, bar)
        paper, paper_score = _grow(tournament, given, options)
        tournament.settle(max_refits)
    if len(events) > LONG:
        dismiss_workers(jobs)
    try:
        return _conclude(tournament, paper, paper_score, options)
    finally:
        cache.clear()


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
    shapes = [name for (base,) in _ALL_BASES.layout for name in base.variables.values()]
    known = ["mu", "branching_ratio", "share", *shapes]
    known += [kind.prefix for kind in KINDS.values() if kind.prefix]
    check_prior_names([re.sub(r"\d", "", str(name)) for name in given["priors"] or {}], known)
    return settings, {
        "candidates": structures and [structure.name for structure in structures],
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


def _conclude(
    tournament: Tournament, paper: Decomposition | Exception, score: Any, options: dict[str, Any]
) -> Search:
    table, events = tournament.table, tournament.events
    choice = choose(table)
    notes = search_warnings(tournament, table, choice)
    if isinstance(paper, Exception):
        notes.append(f"the paper's method failed: {reason(paper)}")
    elif isinstance(score, Exception):
        notes.append(f"the paper's choice has no hold-out score: {reason(score)}")
    found = {name: tournament.candidates[name] for name in table.index}
    for name in contenders(table):
        if not found[name].fit.converged:
            warnings.warn(found[name].fit.doubt, ConvergenceWarning, stacklevel=3)
    failed = {name: f"failed: {reason(error)}" for name, error in tournament.failed.items()}
    return Search(
        # Each worker sent back its own copy of the events; keep one.
        fits={name: c.fit.detached(events) for name, c in found.items()},
        scores={name: c.loo for name, c in found.items()},
        choice=choice,
        paper=None if isinstance(paper, Exception) else paper,
        holdouts={name: c.holdout for name, c in found.items() if c.holdout is not None},
        paper_holdout=math.nan if isinstance(score, Exception) else score,
        skipped=tournament.dropped | failed,
        options=options,
        warnings=notes,
    )
