"""The fit of one structure: a plain value."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..aliases import Json, Moment, Rows, Window
from ..effects import Effects, Intensity, Parameters
from ..effects.component import SequenceIndex
from ..events import Events, TargetType
from ..events.cells import occupied_cells
from ..events.messages import counted
from ..kernels import Kernel
from ..likelihood.cells.masses import own_cell_mass
from ..models import Specification
from ..models.seeding import Estimate
from ..notices import Notice, gravest_first
from ..phrases import in_cells, mainshock_in_words
from ..priors import Prior
from ..sampling.convergence import MAX_R_HAT, MIN_ESS, Diagnostics, passes, worst
from .compat import InferenceData, inference_data
from .display import Displayed, Sections
from .plan import Plan
from .settings import Settings, versions
from .warnings import fit_warnings

if TYPE_CHECKING:
    from pymc import Model

#: The quantiles that bound every interval: 90%, with equal tails.
INTERVAL = (0.05, 0.95)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """The posterior of one structure.

    Attributes
    ----------
    name : str
        The structure's canonical name.
    idata : InferenceData or DataTree
        For ArviZ: ``posterior``, ``log_likelihood`` by block of time, ``log_prior`` for power
        scaling, and ``observed_data``.
    model : pymc.Model
    events : Events
        As they were fitted, so in whole cells if they were rounded.
    table : pandas.DataFrame
        Each variable's mean, standard deviation, 90% interval, R-hat and bulk ESS.
    kernel, mu
        The posterior's best-fitting draw, as plain values.
    priors : dict of Prior
    seed_kernel : Kernel
        Where the sampler started to look: the residue fit, unless another kernel was given.
    sequence_levels : pandas.DataFrame
        What multiplies ``mu`` in each sequence, with a 90% interval: 1, unless the background has
        `BySequence`.
    rate_ratios : pandas.DataFrame
        What each of any `Covariates` multiplies the rate by, with a 90% interval.
    log_evidence, log_evidence_se : float
        The log marginal likelihood, and its Monte Carlo error.
    plan : Plan
        How it was computed: the solver, the sampler, and the economies of a search. Print it to
        see those. It is None for a fit that was saved before version 0.2.
    converged : bool
        Whether every variable has R-hat <= 1.01 and bulk ESS >= 400, from settled draws.
    warnings : list of Notice
    """

    specification: Specification
    #: Each variable by chain and draw.
    posterior: dict[str, np.ndarray]
    diagnostics: Diagnostics
    seed_kernel: Kernel
    log_evidence: float
    log_evidence_se: float
    settings: Settings
    #: The sampler that ran, its count of likelihood evaluations, and NUTS's divergences.
    sampling: Json
    versions: dict[str, str] = field(default_factory=versions)
    plan: Plan | None = None

    @property
    def name(self) -> str:
        return self.specification.structure.name

    @property
    def events(self) -> Events:
        return self.specification.events

    @property
    def unobserved(self) -> list[tuple[Moment, Moment]]:
        """The silences that a search took as unobserved, in the user's own dates or numbers."""
        if not (silences := self.specification.effects.observation):
            return []
        starts, ends = (self.events.to_dates(x).tolist() for x in (silences.starts, silences.ends))
        return list(zip(starts, ends, strict=True))

    @property
    def priors(self) -> dict[str, Prior]:
        return dict(self.specification.priors)

    @property
    def seed(self) -> int:
        return self.settings.seed

    @property
    def r_hat(self) -> float:
        return worst(self.diagnostics)[0]

    @property
    def ess_bulk(self) -> float:
        return worst(self.diagnostics)[1]

    @property
    def converged(self) -> bool:
        return passes(self.diagnostics) and "unsteady" not in self.sampling

    @cached_property
    def draws(self) -> dict[str, np.ndarray]:
        """Each variable with its chains joined. POISSON has a branching ratio of zero here."""
        draws = {name: x.reshape(-1, *x.shape[2:]) for name, x in self.posterior.items()}
        return draws if "branching_ratio" in draws else draws | {"branching_ratio": 0 * draws["mu"]}

    @cached_property
    def parameters(self) -> Parameters:
        """All the draws, as the likelihood takes them."""
        return self.specification.parameters(self.draws)

    @property
    def estimate(self) -> Estimate:
        """The posterior medians of the free variables, from which a related model can start."""
        medians = {name: np.median(self.draws[name], axis=0) for name in self.priors}
        return Estimate(self.specification.structure, medians)

    def onward(
        self, draws: Rows, window: Window, rng: np.random.Generator, effects: Effects | None = None
    ) -> Intensity:
        """Return some draws of the intensity, for a window that may reach outside the record.

        `effects` are its own, as `Effects.for_events` gives them for that window.
        """
        effects, structure = effects or self.specification.effects, self.specification.structure
        values = {name: x[draws] for name, x in self.draws.items()}
        effects, parameters = effects.onward(values, structure, window, rng)
        if self.specification.excitation_range:
            level_of_one = (
                self.specification.excitation_scales(values)[0] / values["branching_ratio"]
            )
            if not effects.growth:
                parameters = replace(parameters, excitation_limit=level_of_one)
            elif "excitation_drift" in values:
                parameters = replace(parameters, excitation_limit=self._ceiling * level_of_one)
        return Intensity(effects, parameters)

    @cached_property
    def _ceiling(self) -> float:
        """The most that a drifting branching ratio may be, where stationarity does not bound it.

        A few paths on which it ran away would decide a forecast's mean. So a cell's events start at
        most twice as many in later cells as they did at the record's peak, or at a ratio of 1. With
        a share w of the kernel in the parent's cell, that number is R (1 - w) / (1 - w R).
        """
        rows, draws = self.events.rows, np.linspace(0, self.parameters.size - 1, 200).astype(int)
        some = np.linspace(0, len(rows.times) - 1, 1000).astype(int)
        ratios = self.branching_ratios(rows.times[some], rows.owners[some], draws)
        peak, share = max(np.median(ratios, axis=1).max(), 1), 0.0
        if self.events.binned:
            within = own_cell_mass(self.average_event(draws), self.events.resolution)
            share = float(np.max(within / self.draws["branching_ratio"][draws]))
        return float(2 / (1 / peak + share))

    def branching_ratios(
        self, times: np.ndarray, sequence: SequenceIndex, draws: Rows
    ) -> np.ndarray:
        """Return the branching ratio at some times, by time and draw."""
        values = {name: x[draws] for name, x in self.draws.items()}
        ratios = values["branching_ratio"] / self.specification.excitation_scales(values)[0]
        levels = self.specification.effects.excitation.levels(times, sequence)
        found = ratios * levels(self.parameters.take(draws).without_inhibition())
        if self.specification.excitation_range and (later := times > self.events.end).any():
            window, rng = (self.events.end, times.max()), self.settings.generator(self.name, "walk")
            effects, parameters = self.onward(draws, window, rng)
            levels = effects.excitation.levels(times, sequence)
            found[later] = (ratios * levels(parameters.without_inhibition()))[later]
        return found

    @property
    def rate_ratios(self) -> pd.DataFrame:
        rows = {
            label: [ratios.mean(), *np.quantile(ratios, INTERVAL)]
            for effect, own in self.specification.effects.each(self.draws)
            for label, ratios in effect.rate_ratios(own).items()
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "low", "high"])

    @cached_property
    def level_draws(self) -> np.ndarray:
        """The level of each sequence under each draw.

        The likelihood has integrated them out. Given a draw, each is taken from the gamma law that
        has its exact posterior mean and variance.
        """
        mean, variance = self.specification.solver().level_moments(self.parameters)
        if not self.specification.background.random_level:
            return mean
        scale = np.maximum(variance / mean, 1e-12 * mean)
        return self.settings.generator(self.name, "levels").gamma(mean / scale, scale)

    @property
    def sequence_levels(self) -> pd.DataFrame:
        low, high = np.quantile(self.level_draws, INTERVAL, axis=1)
        labels = pd.Index([sequence.label for sequence in self.events.sequences], name="sequence")
        return pd.DataFrame(
            {"mean": self.level_draws.mean(axis=1), "low": low, "high": high}, labels
        )

    def average_event(self, draws: Rows) -> Kernel:
        """Return draws of the average event's kernel, which integrate to the branching ratio."""
        if self.parameters.mark_effect is None and not self.specification.excitation_range:
            return self.parameters.take(draws).kernel
        return self.specification.average_kernel({k: x[draws] for k, x in self.draws.items()})

    @cached_property
    def pointwise(self) -> np.ndarray:
        """The log-likelihood by chain, draw and block.

        It is thirty times the size of the draws and quick to compute from them, so it is neither
        saved nor sent between processes.
        """
        distinct, index = np.unique(self.parameters.matrix(), axis=1, return_inverse=True)
        solver, cuts = self.specification.solver(), self.specification.cuts
        with threadpool_limits(1):
            terms = solver.terms(self.parameters.refill(list(distinct)), cuts).T[index.ravel()]
        return _untied(terms.reshape(*self.posterior["mu"].shape, -1))

    def _keep_pointwise(self, terms: np.ndarray) -> None:
        self.__dict__["pointwise"] = _untied(terms)

    @cached_property
    def point(self) -> Parameters:
        """The draw with the highest likelihood. Marginal medians need not fit together."""
        return self.parameters.take(int(self.pointwise.sum(axis=2).argmax()))

    @property
    def kernel(self) -> Kernel:
        return self.point.kernel

    @property
    def mu(self) -> float:
        return float(self.point.mu)

    @cached_property
    def idata(self) -> InferenceData:
        axes, events = self.specification.coordinates, self.events
        groups = {
            # ArviZ cannot plot a constant.
            "posterior": {
                k: x for k, x in self.posterior.items() if k not in self.specification.fixed
            },
            "log_likelihood": {"events": self.pointwise},
            "observed_data": {
                "events": occupied_cells(events).counts if events.binned else events.times
            },
        }
        shape = self.posterior["mu"].shape
        if log_priors := self.specification.log_priors(self.draws):
            groups["log_prior"] = {
                k: _untied(x.reshape(*shape, *x.shape[1:])) for k, x in log_priors.items()
            }
        of_variables = {name: [dim] for name, (dim, _) in axes.items()}
        dims = {
            "posterior": of_variables,
            "log_prior": {
                k: x for k, x in of_variables.items() if np.ndim(log_priors.get(k, 0)) > 1
            },
            "log_likelihood": {"events": ["stretch"]},
            "observed_data": {"events": ["occupied_cell" if events.binned else "event"]},
        }
        attrs = {"kernel": self.name, "converged": int(self.converged), **self.sampling}
        return inference_data(groups, dict(axes.values()), dims, attrs)

    @cached_property
    def model(self) -> Model:
        from ..models.building import assemble

        return assemble(self.specification)

    @property
    def table(self) -> pd.DataFrame:
        rows, axes = {}, self.specification.coordinates
        for name in self.posterior:
            labels = [f"{name}[{label}]" for label in axes[name][1]] if name in axes else [name]
            columns = self.draws[name].reshape(-1, len(labels)).T
            for label, x, r_hat, ess in zip(labels, columns, *self.diagnostics[name], strict=True):
                rows[label] = [x.mean(), x.std(), *np.quantile(x, INTERVAL), r_hat, ess]
        names = ["mean", "sd", "low", "high", "r_hat", "ess_bulk"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=names)
        return table if self.converged else table.assign(converged=False)

    @property
    def brief_table(self) -> pd.DataFrame:
        """The table without fixed variables, or a walk's steps, which mean nothing one by one."""
        steps = tuple(f"{name}[" for name, x in self.specification.variables.items() if x.scale)
        table = self.table.drop(index=list(self.specification.fixed))
        return table[[not label.startswith(steps) for label in table.index]]

    @cached_property
    def warnings(self) -> list[Notice]:  # type: ignore[override]
        found = [] if self.converged else [self.doubt]
        if count := self.sampling.get("divergences"):
            found.append(
                Notice(
                    "diverged",
                    f"NUTS diverged {count} times on {self.name}; compare the default sampler",
                    count=count,
                )
            )
        return gravest_first(
            [
                *found,
                *self.events.notes,
                *fit_warnings(self.specification, self.draws, self.sampling),
            ]
        )

    @property
    def doubt(self) -> Notice:
        """The warning that goes with every number of a fit that did not converge."""
        target_type = self.specification.target_type
        name = f"the fit of {target_type.name}" if target_type else self.name
        causes = ["its draws were still moving"] * ("unsteady" in self.sampling)
        causes += [f"R-hat {self.r_hat:.3f} is above {MAX_R_HAT}"] * (self.r_hat > MAX_R_HAT)
        causes += [f"bulk ESS {self.ess_bulk:.0f} is below {MIN_ESS}"] * (self.ess_bulk < MIN_ESS)
        return Notice(
            "not_converged",
            f"{name} did not converge ({'; '.join(causes)}), so its numbers may be wrong; raise "
            f"{'max_evaluations or ' * (self.sampling['sampler'] == 'batched')}draws",
            kernel=self.name,
            r_hat=float(self.r_hat),
            ess_bulk=float(self.ess_bulk),
        )

    def detached(self, events: Events, target_type: TargetType | None = None) -> Fit:
        """Return the fit on this copy of its events, without the tables that it was lent."""
        specification = replace(
            self.specification, events=events, cache=None, target_type=target_type
        )
        fit = replace(self, specification=specification)
        if "pointwise" in vars(self):
            vars(fit)["pointwise"] = self.pointwise
        return fit

    def sections(self) -> Sections:
        events, background = self.events, self.specification.background
        over = "" if background.constant else f", over the background {background.name}"
        unit = f"Times are in {events.unit}s; low" if events.unit else "Low"
        if not (excitation := self.specification.effects.excitation).constant:
            over += f", with {excitation.name} on the excitation"
        if shocks := self.specification.effects.shocks:
            over += f", with {counted(shocks.size, 'shock')}" * bool(shocks.size)
        if space := self.specification.effects.space:
            over += f", with {space.shape} in space" * bool(self.specification.structure.terms)
            over += " over a map" * bool(self.specification.effects.map)
        over += ", not held stationary" * bool(self.specification.effects.growth)
        if modulator := self.specification.effects.modulator:
            over += f", with a {modulator.label}"
        over += ", without its silences" * bool(self.specification.effects.observation)
        if target_type := self.specification.target_type:
            over = f" of the type {target_type.name}{over}"
        state = "" if self.converged else " It did NOT converge."
        if fixed := [f"{name} = {x:g}" for name, x in self.specification.fixed.items()]:
            state += f" Fixed: {', '.join(fixed)}."
        return [
            *mainshock_in_words(events),
            f"{self.name} fitted to {len(events):,} events{in_cells(events)}{over}.{state} {unit} "
            "and high bound 90% of the posterior.",
            self.brief_table,
            *(["Rate ratios:", ratios] if len(ratios := self.rate_ratios) else []),
        ]


def _untied(terms: np.ndarray) -> np.ndarray:
    # Where a chain repeats a draw, ArviZ 1 can find a whole tail equal, and refuses to smooth.
    nudges = np.linspace(-1e-11, 1e-11, terms.shape[0] * terms.shape[1])
    return terms + nudges.reshape(terms.shape[:2] + (1,) * (terms.ndim - 2))
