"""Whether a fit could have produced its events."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..aliases import Label
from ..errors import require_count
from ..events.cells import occupied_cells
from ..events.labels import type_name
from ..inference import INTERVAL, Fit
from ..inference.display import Displayed, Sections
from ..likelihood.record import block_cuts
from ..notices import Notice, gravest_first, without
from ..phrases import joined
from ..progress import shows_progress
from .counts import CountResiduals, count_residuals
from .dispersion import Dispersion
from .ensemble import Ensemble, best_fit
from .replicates import LEVELS, Replicates, gap_distances
from .residuals import (
    LEVEL,
    MAX_RESIDUALS,
    p_text,
    rescaled_gaps,
    residual_tests,
    unexplained_background,
)
from .system import System

_FAILURES = {
    "residual distribution": "the time-rescaled residuals are not exponential",
    "residual independence": "successive residuals depend on each other",
    "gaps": "simulated gaps between events differ from the observed ones",
    "distances": "simulated distances from one event to the next differ from the observed ones",
    "places": "the events fall in other parts of the region than it predicts",
    "counts in a cell": "the occupied cells hold other counts than it predicts",
}
#: A record of counts is cut into about so many runs of cells, to compare their totals.
_LONG_BINS = 30


@dataclass(frozen=True, eq=False, repr=False)
class Check(Displayed):
    """The tests of one fit. `check` makes one.

    Attributes
    ----------
    passed : bool
        Whether every test has a p-value of at least 0.005.
    verdict : str
        The outcome in plain words.
    table : pandas.DataFrame
        Each test's ``statistic``, ``p_value`` and ``passed``. For the predictive tests, ``low``
        and ``high`` bound the statistic in 90% of the simulated records.
    residuals : ndarray
        The compensator between events: independent unit exponentials if the model is true. For
        counts there is one for each occupied cell, which also takes in its count.
    gaps : pandas.DataFrame
        Quantiles of the gaps between events, in time units, by probability: ``observed``, and
        the median (``simulated``) and 90% limits (``low``, ``high``) of the simulated records.
    name, unit : str
        The fit's structure and time unit.
    converged : bool
    warnings : list of Notice
    """

    name: str
    unit: str | None
    table: pd.DataFrame
    residuals: np.ndarray
    gaps: pd.DataFrame
    converged: bool
    warnings: list[Notice]

    @property
    def passed(self) -> bool:
        return bool(self.table.passed.all())

    @property
    def verdict(self) -> str:
        doubt = "" if self.converged else " The fit did not converge, so this may be wrong."
        if self.passed:
            return (
                f"{self.name} passes the check: the events look like ones it would produce.{doubt}"
            )
        causes = [
            _FAILURES.get(test)
            or f"counts vary {'more' if row.statistic > row.high else 'less'} than it predicts"
            for test, row in self.table[~self.table.passed].iterrows()
        ]
        verdict = f"{self.name} fails the check: {'; '.join(dict.fromkeys(causes))}."
        distribution = self.table.loc["residual distribution"]
        if self.residuals.std() < 0.8 * self.residuals.mean():
            verdict += " The events are more regular than it allows, and excitation only clusters."
        elif not distribution.passed and (distance := distribution.statistic) < 0.05:
            verdict += f" The residuals' distribution is off by only {distance:.1%} at its worst."
        return verdict + doubt

    def sections(self) -> Sections:
        return [self.verdict, self.table]


@dataclass(frozen=True, eq=False, repr=False)
class NetworkCheck(Displayed):
    """The tests of each type's time-rescaled residuals. `check` makes one.

    Attributes
    ----------
    passed : bool
        Whether every test has a p-value of at least 0.005 over the number of types.
    verdict : str
    table : pandas.DataFrame
        By type: the p-values of the ``distribution`` and the ``independence`` of its residuals,
        the ``distance`` of the former from the unit exponential, and whether both ``passed``.
    types : dict of Check
        Each type's own, which ``check[name]`` gives too.
    warnings : list of Notice
    """

    types: dict[str, Check]
    warnings: list[Notice]

    def __getitem__(self, name: Label) -> Check:
        return self.types[type_name(name)]

    @property
    def table(self) -> pd.DataFrame:
        rows = {
            name: [len(x.residuals) + 1, x.table.statistic.iloc[0], *x.table.p_value]
            for name, x in self.types.items()
        }
        columns = ["events", "distance", "distribution", "independence"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("type")
        return table.assign(passed=[x.passed for x in self.types.values()])

    @property
    def passed(self) -> bool:
        return all(x.passed for x in self.types.values())

    @property
    def verdict(self) -> str:
        doubt = " Not every fit converged, so this may be wrong." * (
            not all(x.converged for x in self.types.values())
        )
        if self.passed:
            return (
                f"The network passes the check: each type's residuals look as they should.{doubt}"
            )
        failed = [name for name, x in self.types.items() if not x.passed]
        return (
            f"The network fails the check for {len(failed)} of {len(self.types)} types "
            f"({joined(failed, 5)}): their time-rescaled residuals are not independent "
            f"exponentials, and are off by up to {self.table.distance[failed].max():.1%}.{doubt}"
        )

    def sections(self) -> Sections:
        return [self.verdict, self.table]


@shows_progress("Checking")
def check(result: Fit | Ensemble | System, *, seed: int | None = None) -> Any:
    """Test a fit by its time-rescaled residuals, and against records simulated from it.

    Counts are tested by their randomized quantile residuals, and by their totals over long runs.

    Parameters
    ----------
    result : Fit, Search or Network
        A search stands for its choice. Among several types, each is tested by its residuals alone.
    seed : int, optional
        For the simulated records; by default the fit's own, so that a fit has one verdict.

    Returns
    -------
    Check, or for a network NetworkCheck
    """
    seed = None if seed is None else require_count("seed", seed, 0)
    if not isinstance(result, System):
        return _check(best_fit(result, linked=True), seed, LEVEL)
    types = {name: _check(fit, seed, LEVEL / len(result.fits)) for name, fit in result.fits.items()}
    own = [
        notice.about(name)
        for name, x in types.items()
        for notice in without(x.warnings, "not_converged")
    ]
    return NetworkCheck(types, gravest_first(result.doubts + own))


def _check(fit: Fit, seed: int | None, level: float) -> Check:
    # A stream of its own: the events may themselves have been simulated from this seed.
    rng, events = np.random.default_rng([fit.seed if seed is None else seed, 1]), fit.events
    of_counts = count_residuals(fit, MAX_RESIDUALS, rng) if events.binned else None
    residuals = of_counts.gaps if of_counts else rescaled_gaps(fit)
    rows: dict[str, tuple[float, ...]] = {
        f"residual {name}": (statistic, np.nan, np.nan, p_value)
        for name, (statistic, p_value) in residual_tests(residuals).items()
    }
    cells = occupied_cells(events).counts if events.binned else events.counts
    gaps, covered = [np.zeros(0)], {"residual": int(cells[-len(residuals) - 1 :].sum())}
    if of_counts and not fit.specification.target_type:
        rows |= _tests_of_counts(fit, of_counts)
    elif not fit.specification.target_type:
        replicates = Replicates.of(fit, rng)
        gaps, covered["predictive"] = replicates.gaps(), replicates.count
        if len(gaps[0]):
            rows["gaps"] = _rank(gap_distances(gaps), two_sided=False)
        if fit.specification.effects.space and len(gaps[0]):
            rows["distances"] = _rank(gap_distances(replicates.distances()), two_sided=False)
            rows["places"] = _rank(replicates.unevenness(), two_sided=False)
        for name, width in zip(("short", "long"), replicates.widths(), strict=True):
            rows[f"dispersion, {name} bins"] = _rank(replicates.dispersion(width), two_sided=True)
    columns = ["statistic", "low", "high", "p_value"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("test")
    table = table.dropna(subset="statistic")

    warnings = [] if fit.converged else [fit.doubt]
    warnings += unexplained_background(fit, level)
    for tests, count in covered.items():
        if count < len(fit.events):
            warnings.append(
                Notice("limited_check", f"the {tests} tests cover the last {count:,} events only")
            )
    if len(fit.events) < 100:
        warnings.append(
            Notice(
                "limited_check",
                f"with {len(fit.events)} events, only a gross misfit can fail the check",
            )
        )
    table["passed"] = table.p_value >= level
    if (
        fit.parameters.mark_effect is not None
        and not events.binned
        and table.passed.iloc[:2].all()
        and not table.passed.all()
    ):
        warnings.append(
            Notice(
                "limited_check",
                "the residuals pass, given the observed marks; the simulated records draw marks "
                "independently, so they also fail when large marks come together or early",
            )
        )
    quantiles = _gap_quantiles(gaps)
    return Check(fit.name, fit.events.unit, table, residuals, quantiles, fit.converged, warnings)


def _tests_of_counts(fit: Fit, residuals: CountResiduals) -> dict[str, tuple[float, ...]]:
    """Test the counts of the occupied cells, and of long runs of cells. Nothing is simulated."""
    rows: dict[str, tuple[float, ...]] = {}
    # With marks, a cell's count has no law apart from its marks.
    if fit.events.tie_rule == "count" and fit.events.marks is None:
        tested = stats.kstest(residuals.counts, "uniform")
        rows["counts in a cell"] = tested.statistic, np.nan, np.nan, tested.pvalue
    if len(cuts := block_cuts(fit.events, _LONG_BINS)) > 2:
        found = Dispersion.between(fit, cuts)
        low, high = stats.chi2.ppf(INTERVAL, found.windows) / found.windows
        rows["dispersion, long bins"] = found.ratio, low, high, found.p_value
    return rows


def misfits(fit: Fit) -> list[Notice]:
    """Warnings that even this fit, a search's best, does not describe the events."""
    checked = check(fit)
    found = [warning for warning in checked.warnings if warning.code == "unexplained_background"]
    if not (failed := checked.table.p_value[~checked.table.passed]).size:
        return found
    tests = [f"{name.removeprefix('residual ')}, {p_text(p)}" for name, p in failed.items()]
    residual = failed.index.str.startswith("residual")
    what = ["of its time-rescaled residuals"] * bool(residual.any())
    others = "of its counts" if fit.events.binned else "against records simulated from it"
    what += [others] * (not residual.all())
    return [
        Notice(
            "fails_check",
            f"even the best candidate, {fit.name}, fails the check {' and '.join(what)} "
            f"({'; '.join(tests)}), so it is an approximation; see bh.check",
            tests=list(failed.index),
        ),
        *found,
    ]


def _rank(values: np.ndarray, *, two_sided: bool) -> tuple[float, ...]:
    """The first value, the interval of the others, and the p-value of its rank among them."""
    observed, known = values[0], values[~np.isnan(values)]
    if np.isnan(observed) or len(known) < 2:
        return (np.nan,) * 4
    above, below = np.mean(known >= observed), np.mean(known <= observed)
    p_value = min(2 * above, 2 * below, 1.0) if two_sided else above
    return observed, *np.quantile(known[1:], INTERVAL), p_value


def _gap_quantiles(gaps: list[np.ndarray]) -> pd.DataFrame:
    columns = ["observed", "simulated", "low", "high"]
    levels = pd.Index(LEVELS[np.minimum(LEVELS, 1 - LEVELS) * len(gaps[0]) > 1], name="probability")
    if levels.empty:
        return pd.DataFrame(index=levels, columns=columns, dtype=float)
    observed, *simulated = (np.quantile(x, levels) for x in gaps if len(x))
    values = np.column_stack([observed, *np.quantile(simulated, [0.5, *INTERVAL], axis=0)])
    return pd.DataFrame(values, index=levels, columns=columns)
