"""The search over a network: one search for each type of event, in parallel."""

from __future__ import annotations

import numbers
import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path

from ..aliases import Json, Label, Source
from ..effects import Covariates, Effects, Modulator
from ..effects.background import BackgroundArgument
from ..effects.gap import GapArgument
from ..errors import ConvergenceWarning, InputError, free_memory, require_count
from ..events import Events, TargetType, as_modelled, as_typed
from ..events.messages import quote
from ..events.target_type import as_pair, type_counts
from ..events.windows import require_known_windows
from ..inference.settings import CHAINS, DRAWS, MAX_EVALUATIONS
from ..models.defaults import MIN_EVENTS
from ..notices import Notice
from ..parallel.runner import reason
from ..parallel.scheduling import schedule
from ..parallel.workers import Task, attempt, job_count
from ..priors import Prior, Priors, saved_priors
from ..progress import Progress
from ..selection import Network
from ..selection.correlograms import prior_chance
from ..selection.searching import checked_arguments
from ..selection.target import Target, loosened, search_target
from ..storage.saving import load_tagged, save, save_tagged
from .folder import file_name, fingerprint, prepare

#: The work grows with the square of the number of types.
MAX_TYPES = 500
#: The prior probability that a pair inhibits, over that of a link.
_INHIBITING = 0.2
#: The bytes that one target's search may take.
_MEMORY = 1.5e9


def search_network(
    events: Events,
    *,
    seed: int | None = None,
    auto: bool = True,
    forbid: Iterable[tuple[Label, Label]] = (),
    require: Iterable[tuple[Label, Label]] = (),
    link_probability: float | None = None,
    candidates: Iterable[str] | None = None,
    depth: int = 2,
    background: BackgroundArgument = None,
    gap_effect: GapArgument = False,
    reference: float | None = None,
    priors: Priors | None = None,
    draws: int = DRAWS,
    chains: int = CHAINS,
    max_evaluations: int = MAX_EVALUATIONS,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: object = None,
    progress: bool = True,
    overwrite: bool = False,
    modulator: Modulator | None = None,
    inhibition: bool | None = None,
    covariates: Source | Covariates | None = None,
) -> Network:
    """Find which types of event trigger which, with a kernel for each link.

    A link is predictive: the source's events raise the target's rate, given all the other types. A
    hidden common cause can make one.

    Parameters
    ----------
    events : Events
        With up to 500 types. If they have marks, each target has a ``mark_effect``.
    seed : int, optional
        The same seed gives the same result, wherever it runs. With `out` it is 0 by default.
    auto : bool
        For each target, try a drift, the cycles of the calendar, silences, a level for each
        sequence and a gap factor. Without them, one that types share fakes links between them all.
    forbid, require : list
        Links that cannot exist, and links that must, each as (source, target).
    link_probability : float, optional
        That of any other link, before the data. By default 0.2, or with over ten types 2 over
        their number, which expects two links into each.
    candidates : list of str, optional
        The only structures that a link may have, all equally probable before the data.
    depth : int
        The most base kernels in one link, up to 3. A delay does not count.
    background, reference, priors, modulator
        As in `fit`, for every target. A prior such as that of ``exp_beta`` holds for every link.
    gap_effect : bool, list or str
        As in `fit`, by the time since the target's own last event. With "type", by the time since
        the last event of any type, and by that type.
    draws, chains, max_evaluations
        As in `fit`.
    out : folder, optional
        Keeps each target as it finishes, and the whole as ``network.nc``. A rerun loads those whose
        data, settings and version of bayeshawkes have not changed.
    jobs : int, optional
        Local worker processes; by default one for each core.
    scheduler : str or distributed.Client, optional
        Run on this Dask cluster instead.
    progress : bool
        Show a progress bar in a terminal or a notebook.
    overwrite : bool
        Replace a ``network.nc`` in `out` even if it is not an earlier output of bayeshawkes.
    inhibition : bool, optional
        Also try whether each type holds each other's rate down for a while. By default, as `auto`.
    covariates : table, path or Covariates, optional
        Try each column on each target's background. A stimulus that types share fakes links.

    Returns
    -------
    Network
    """
    seed = 0 if seed is None and out is not None else seed
    sampling = {"draws": draws, "chains": chains, "max_evaluations": max_evaluations}
    settings, checked = checked_arguments(
        seed=seed, priors=priors, candidates=candidates, **sampling
    )
    if "POISSON" in (candidates := checked["candidates"] or []):
        raise InputError(
            "POISSON is no link, which every pair may have; leave it out of candidates"
        )
    if not all(isinstance(x, Prior | numbers.Real) for x in (priors or {}).values()):
        raise InputError('priors must be a dict such as {"exp_beta": Prior("Exponential", lam=1)}')
    if isinstance((priors or {}).get("mu"), numbers.Real):
        raise InputError("the types of a network have backgrounds of their own; give mu a Prior")
    if {"branching_ratio", "share"} & {*(priors or ())}:
        raise InputError(
            "a network keeps its own priors of branching_ratio and share, which make it stationary"
        )
    events = as_modelled(as_typed(events), settings.seed)
    require_known_windows(events.notes)
    if events.region:
        raise InputError("a network has no kernels in space; read the events without location=")
    if len(names := events.type_names) > MAX_TYPES:
        raise InputError(
            f"there are {len(names):,} types and a network holds {MAX_TYPES}; merge some, or keep "
            "the commonest"
        )
    options = _link_options(events, forbid, require, link_probability)
    options |= {
        "auto": bool(auto),
        "inhibition": bool(auto if inhibition is None else inhibition),
        "candidates": checked["candidates"],
        "depth": require_count("depth", depth, 1, 3),
    }
    skipped = {
        name: Notice(
            "no_model", f"too few events ({count}; a fit needs {MIN_EVENTS})", count=int(count)
        )
        for name, count in zip(names, type_counts(events), strict=True)
        if count < MIN_EVENTS
    }
    if not (fitted := [name for name in names if name not in skipped]):
        raise InputError(f"too few events: no type has {MIN_EVENTS}; check the column of types")
    given: Json = {
        "background": background,
        "reference": reference,
        "gap_effect": gap_effect,
        "modulator": modulator,
    }
    # Refuse bad effects now, before any worker starts.
    first = Effects.bind(
        events.of_type(fitted[0]), **given, target_type=TargetType(events, fitted[0])
    )
    if first.productivity:
        first.productivity.require_usable(events)
    options["given"] = {
        "background": Effects(Effects.bind(events, background).background).to_list(),
        "by_weekday": modulator is not None,
        "reference": reference and float(reference),
        "gap_effect": [*first.boundaries]
        if _is_list(gap_effect)
        else gap_effect
        if isinstance(gap_effect, str)
        else bool(gap_effect),
    }
    options["prior_laws"] = saved_priors(priors)
    covariates = None if covariates is None else Covariates.of(covariates)
    offered = covariates and covariates.bind(events)
    options["offered"] = offered and offered.call(events)
    tasks: dict[str, Task] = {}
    for name in fitted:
        chances = {source: _chance(options, source, name) for source in names}
        arguments = (
            chances,
            _chances_of_inhibition(options, names, name),
            given,
            covariates,
            priors or {},
            settings,
            options["auto"],
            candidates,
            options["depth"],
        )
        tasks[name] = search_target, (TargetType(events, name), *arguments)
    folder = prepare(out, "network.nc", overwrite)
    tag = (
        fingerprint(events, asdict(settings), options, offered and offered.to_dict())
        if folder
        else ""
    )
    jobs = int(max(min(job_count(jobs), free_memory() // _MEMORY, len(tasks)), 1))
    with Progress(progress) as bar:
        runner = _Runner(events, folder, tag, jobs, scheduler, bar)
        found = runner.run("Searching each type's links", tasks)
        targets = {name: x for name, x in found.items() if isinstance(x, Target)}
        if not targets:
            raise found[fitted[0]]
        skipped |= {
            name: Notice("failed", f"failed: {reason(x)}")
            for name, x in found.items()
            if name not in targets
        }
        network = _loosen(Network(events, targets, skipped, settings, options), runner)
    if folder:
        save(network, folder / "network.nc", overwrite=overwrite)
    for doubt in network.doubts:
        warnings.warn(doubt, ConvergenceWarning, stacklevel=2)
    return network


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _link_options(
    events: Events,
    forbid: Iterable[object] | None,
    require: Iterable[object] | None,
    chance: float | None,
) -> Json:
    found: Json = {}
    for what, pairs in (("forbid", forbid), ("require", require)):
        if pairs is not None and not _is_list(pairs):
            raise InputError(f"{what} takes a list of (source, target), not {quote(pairs)}")
        found[what] = sorted(
            [*pair] for pair in {as_pair(events, x, what) for x in (() if pairs is None else pairs)}
        )
    if both := [pair for pair in found["forbid"] if pair in found["require"]]:
        raise InputError(
            f"the link from {quote(both[0][0])} to {quote(both[0][1])} is both forbidden "
            "and required"
        )
    return found | {"link_probability": prior_chance(events, chance)}


def _chance(options: Json, *pair: str) -> float:
    if [*pair] in options["forbid"]:
        return 0.0
    return 1.0 if [*pair] in options["require"] else options["link_probability"]


def _chances_of_inhibition(options: Json, names: Iterable[str], target: str) -> dict[str, float]:
    """A type's hold on its own rate is a gap factor. A forbidden link cannot inhibit either."""
    others = [x for x in names if x != target and [x, target] not in options["forbid"]]
    chance = options["link_probability"] * _INHIBITING
    return dict.fromkeys(others, chance) if options["inhibition"] else {}


def _loosen(network: Network, runner: _Runner) -> Network:
    """Let a type's triggered share pass 1, if the data ask for it and the whole stays stationary.

    Below 1 in every type, that share makes the spectral radius less than 1. But where one type is
    all triggered by others, chance alone puts it above 1 half of the time.
    """
    if not network.pressing or network.spectral_radius.max() > 0.95:
        return network
    tasks: dict[str, Task] = {
        name: (loosened, (network.targets[name].attached(None), TargetType(network.events, name)))
        for name in network.pressing
    }
    found = runner.run("Refitting types that are all triggered", tasks, " loosened")
    better = {k: x for k, x in found.items() if isinstance(x, Target) and x.fit.converged}
    other = replace(network, targets=network.targets | better)
    return other if other.spectral_radius.max() < 1 else network


class _Runner:
    """Runs a task for each of some targets, unless the folder has its result already."""

    def __init__(
        self,
        events: Events,
        folder: Path | None,
        tag: str,
        jobs: int,
        scheduler: object,
        bar: Progress,
    ) -> None:
        self.events, self.folder, self.tag = events, folder, tag
        self.jobs, self.scheduler, self.bar = jobs, scheduler, bar

    def run(self, label: str, tasks: Mapping[str, Task], kind: str = "") -> Json:
        found, counts = {}, dict(zip(self.events.type_names, type_counts(self.events), strict=True))
        paths = (
            {name: self.folder / file_name(name + kind) for name in tasks} if self.folder else {}
        )
        for name, path in paths.items():
            saved = attempt(load_tagged, (path, self.events))
            if isinstance(saved, tuple) and saved[1] == self.tag + kind:
                found[name] = saved[0]
        # The largest go first, so that no worker waits at the end.
        waiting = {k: tasks[k] for k in sorted(tasks, key=lambda k: -counts[k]) if k not in found}
        self.bar.extend(label, len(waiting))
        with closing(schedule(waiting, self.jobs, self.scheduler)) as finished:  # type: ignore[type-var]
            for name, outcome in finished:
                if isinstance(outcome, Target):
                    outcome = outcome.attached(TargetType(self.events, name))
                    if paths:
                        save_tagged(outcome, paths[name], self.tag + kind, overwrite=True)
                found[name] = outcome
                self.bar.advance()
        return {name: found[name] for name in tasks}
