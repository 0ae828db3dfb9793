"""Covariates on the events' time axis: the log-linear factor that a model holds and saves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..aliases import Json, Source, Value, Values
from ..errors import InputError
from ..events import Events
from ..events.intervals import cut_in_sequences
from ..events.messages import counted, printable, quote
from ..kernels import Structure
from ..notices import Notice
from ..phrases import joined, moment, number
from ..priors import Prior, Variable
from ..reading.covariates import CovariateFile
from .component import Component, SequenceIndex
from .row_times import RowTimes

#: The prior's standard deviation of a log rate ratio, over a covariate's `spread`.
_PRIOR_SD = 1.5
MAX_COEFFICIENTS = 100


class Covariate(NamedTuple):
    """One column."""

    name: str
    #: By row: its numbers, or the places of its `categories`, if it has any.
    values: tuple[float, ...]
    categories: tuple[str, ...] = ()
    #: The value at which the factor is 1.
    reference: float = 0.0
    #: Twice its standard deviation, which makes it comparable with an indicator (Gelman, 2008).
    spread: float = 1.0

    @classmethod
    def of(cls, name: str, values: Value, weights: np.ndarray, centred: bool) -> Covariate:
        """`weights` are the observed time in each row."""
        if isinstance(values, pd.Categorical):
            return cls(name, tuple(values.codes.tolist()), tuple(values.categories))
        mean, seen = np.average(values, weights=weights), values[weights > 0]
        spread = 2 * np.average((values - mean) ** 2, weights=weights) ** 0.5
        # At a zero far outside the values, as for a temperature in kelvin, mu would mean nothing.
        reference = mean if centred and not seen.min() <= 0 <= seen.max() else 0.0
        return cls(name, tuple(values.tolist()), (), float(reference), float(spread or 1))

    @property
    def labels(self) -> list[str]:
        """The name of each of its coefficients."""
        return [f"{self.name}={x}" for x in self.categories[1:]] if self.categories else [self.name]

    @property
    def features(self) -> np.ndarray:
        """By row and coefficient."""
        values = np.array(self.values, float)[:, None]
        if self.categories:
            return 1.0 * (values == np.arange(1, len(self.categories)))
        return values - self.reference

    def coded(self, values: Value) -> np.ndarray:
        """Return other values of it in the form of its own."""
        if not self.categories:
            if isinstance(values, pd.Categorical):
                raise InputError(f"the covariate {quote(self.name)} was fitted as numbers")
            return values
        if unknown := [x for x in values.categories if x not in self.categories]:
            raise InputError(f"the fit has no category {quote(unknown[0])} of {quote(self.name)}")
        return np.array([*map(self.categories.index, values.categories)])[values.codes]


@dataclass(frozen=True)
class Regression(Component):
    """What `Covariates` become once they are bound to some events."""

    rows: RowTimes
    covariates: tuple[Covariate, ...]
    exposure: tuple[float, ...] | None
    #: The file's name and the user's arguments, by which later tables are read too.
    arguments: tuple[tuple[str, Value], ...]
    coefficients: Value = field(default=None, compare=False)

    prefix, stepped = "covariates", True

    def __post_init__(self) -> None:
        """Undo JSON, which has made lists of all the tuples."""
        vars(self).update(
            rows=RowTimes(*map(_as_tuple, self.rows)),
            covariates=tuple(Covariate(*map(_as_tuple, x)) for x in self.covariates),
            exposure=_as_tuple(self.exposure),
            arguments=tuple((key, _as_tuple(x)) for key, x in self.arguments),
        )

    @classmethod
    def of(cls, file: CovariateFile, events: Events, centred: bool) -> Regression:
        """Place a table on the events' axis, and refuse one that cannot explain them."""
        found, name = file.rows(events), file.table.name
        rows = RowTimes.of(found.times, found.sequences).for_events(events, name)
        weights = rows.observed_time(events)
        for column, values in found.columns.items() if centred else ():
            if len(pd.unique(values[weights > 0])) < 2:
                raise InputError(
                    f"column {quote(column)} of {name} is constant while the events were observed, "
                    "so it can have no effect; leave it out with columns= (--covariate-columns)"
                )
        if found.exposure is not None and not found.exposure @ weights > 0:
            raise InputError(f"the exposure in {name} is zero throughout the events' window")
        covariates = [Covariate.of(*column, weights, centred) for column in found.columns.items()]
        if sum(len(covariate.labels) for covariate in covariates) > MAX_COEFFICIENTS:
            raise InputError(
                f"{name} has over {MAX_COEFFICIENTS} covariates and categories; name those to use "
                "with columns= (--covariate-columns)"
            )
        given = {"time": file.time, "sequence": file.sequence, "exposure": file.exposure}
        arguments = {"table": name} | {k: x for k, x in given.items() if x is not None}
        exposure = None if found.exposure is None else tuple(found.exposure.tolist())
        return cls(rows, tuple(covariates), exposure, tuple((arguments | file.reading).items()))

    def __str__(self) -> str:
        names = [printable(x.name, 30) for x in self.covariates] + ["exposure"] * bool(
            self.exposure
        )
        return f"Covariates({', '.join(names)})"

    def each_alone(self) -> dict[str, Regression]:
        """Return a component for each covariate, without the exposure, by its name in a search."""
        return {
            f"covariate {quote(x.name)}": replace(self, covariates=(x,), exposure=None)
            for x in self.covariates
        }

    def joined(self, other: Component) -> Component | None:
        if not isinstance(other, Regression) or (self.exposure and other.exposure):
            return None
        names = {x.name for x in self.covariates} & {x.name for x in other.covariates}
        given = self.coefficients is not None or other.coefficients is not None
        if names or given or (self.rows, self.arguments) != (other.rows, other.arguments):
            return None
        covariates = self.covariates + other.covariates
        return replace(self, covariates=covariates, exposure=self.exposure or other.exposure)

    @property
    def labels(self) -> list[str]:
        return [label for covariate in self.covariates for label in covariate.labels]

    @property
    def size(self) -> int:
        return len(self.labels)

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        units = np.array([1 / x.spread for x in self.covariates for _ in x.labels])
        if not len(units):
            return {}
        prior = Prior("Normal", mu=0, sigma=_PRIOR_SD * units)
        variable = Variable(prior, labels=self.labels, dimension="covariate", near_normal=True)
        return {"": replace(variable, unit=units)}

    @cached_property
    def _features(self) -> np.ndarray:
        none = np.zeros((len(self.rows.times), 0))
        return np.hstack([none, *(covariate.features for covariate in self.covariates)])

    def step_of(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        return self._kinds[self.rows.at(times, sequence)]

    @cached_property
    def _kinds(self) -> np.ndarray:
        """A number for each row, which rows with the same values share."""
        values = np.column_stack([self._features, self.exposure or np.ones(len(self._features))])
        return np.unique(values, axis=0, return_inverse=True)[1].ravel()

    def features(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        return self._features[self.rows.at(times, sequence)]

    def baseline(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        if self.exposure is None:
            return np.ones(len(times))
        return np.array(self.exposure)[self.rows.at(times, sequence)]

    def cut(
        self, starts: np.ndarray, ends: np.ndarray, owner: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        return cut_in_sequences(self.rows.keys, starts, ends, self.rows.series_of(owner))

    def for_events(self, events: Events, covariates: Source | None) -> Regression:
        if covariates is None:
            return replace(self, rows=self.rows.for_events(events, "the fit's table of covariates"))
        file = self.like_its_own(covariates)
        later = file.rows(events)
        rows, kept = self.rows.continued(RowTimes.of(later.times, later.sequences))

        def continued(old: Sequence[float], new: Value) -> tuple[float, ...]:
            return tuple(np.r_[old, new][kept].tolist())

        return replace(
            self,
            rows=rows.for_events(events, file.table.name),
            covariates=tuple(
                x._replace(values=continued(x.values, x.coded(later.columns[x.name])))
                for x in self.covariates
            ),
            exposure=self.exposure and continued(self.exposure, later.exposure),
        )

    def like_its_own(self, covariates: Source) -> CovariateFile:
        """Open a further table, for the same columns."""
        file = getattr(covariates, "file", covariates)
        if not isinstance(file, CovariateFile):
            given = dict(self.arguments)
            time, sequence, exposure = (
                given.pop(k, None) for k in ("time", "sequence", "exposure")
            )
            reading = {key: x for key, x in given.items() if key not in ("table", "sheet")}
            table = CovariateFile.open(covariates, reading)
            file = CovariateFile(table, time, sequence, None, (), exposure, reading)
        exposure = file.exposure or dict(self.arguments).get("exposure")
        return replace(
            file,
            columns=[x.name for x in self.covariates],
            categories=[x.name for x in self.covariates if x.categories],
            exposure=exposure if self.exposure else None,
        )

    def rate_ratios(self, draws: Values) -> dict[str, np.ndarray]:
        found, coefficients = {}, iter(self.inputs(draws))
        for covariate in self.covariates:
            # One unit can be far more, or far less, than the values ever differ by.
            spread = covariate.spread
            step = 1 if 0.1 <= spread < 100 else 10 ** np.floor(np.log10(spread))
            for category in covariate.categories[1:] or [None]:
                label = f"a rise of {number(step)} in {quote(covariate.name)}"
                if category is not None:
                    first = covariate.categories[0]
                    label = f"{quote(category)} against {quote(first)} in {quote(covariate.name)}"
                found[label] = np.exp(step * next(coefficients))
        return found

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        said = []
        for label, ratios in self.rate_ratios(draws).items():
            low, high = (number(x, 3) for x in np.quantile(ratios, [0.05, 0.95]))
            said.append(f"{number(ratios.mean(), 3)} ({low} to {high}) for {label}")
        found = ["the exposure"] * bool(self.exposure)
        if said:
            found.append(f"the covariates, with a rate ratio of {joined(said, 6)}")
        return " and ".join(found)

    def warnings(self, draws: Values, priors: Mapping[str, Prior], events: Events) -> list[Notice]:
        rows, cell = events.rows, events.resolution * events.binned
        if not (count := events.counts @ (self.baseline(rows.times + cell / 2, rows.owners) == 0)):
            return []
        text = (
            f"{counted(int(count), 'event')} fell where the exposure is zero, so nothing but "
            "triggering can explain them; check that each row's exposure holds from its time on"
        )
        return [Notice("unclear_input", text, count=int(count))]

    def forecast_warnings(self, events: Events, sequence: int, end: float) -> list[Notice]:
        if (known := self.rows.known_until(sequence)) >= end - 1e-9 * abs(end):
            return []
        since = moment(max(known, events.sequences[sequence].end), events)
        text = (
            f"the covariates are not known after {since}, and were held at their last values; "
            "give the later ones as covariates= (--covariates)"
        )
        return [Notice("held_covariates", text)]

    def call(self, events: Events) -> str:
        given = dict(self.arguments) | {"columns": [x.name for x in self.covariates]}
        given |= {"categories": [x.name for x in self.covariates if x.categories] or None}
        given |= {} if self.exposure else {"exposure": None}
        table = given.pop("table")
        arguments = [f"{key}={value!r}" for key, value in given.items() if value is not None]
        source = "covariates" if table == "the DataFrame" else repr(table)
        return f"bh.Covariates({', '.join([source, *arguments])})"

    def to_dict(self) -> Json:
        saved = {x.name: getattr(self, x.name) for x in fields(self) if x.compare}
        return {"kind": type(self).__name__, **saved}


def _as_tuple(value: Value) -> Value:
    return tuple(value) if isinstance(value, list) else value
