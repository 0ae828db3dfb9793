"""The outcome of a search: a plain value."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import softmax

from ..aliases import Json, Moment
from ..decomposition import Decomposition
from ..inference import Fit
from ..inference.display import Displayed, Sections
from ..inference.loo import Loo
from ..kernels import Structure
from ..notices import Notice
from ..phrases import joined, odds_with_their_side
from ..prediction.averaging import branching_ratio
from ..prediction.ensemble import Ensemble
from ..priors import loaded_priors
from .ranking import plausible, probabilities, rank
from .space import Model
from .steps import Step
from .unsampled import Approximation, Fits

#: What a structure can say about the excitation, as a test on its terms.
FEATURES: dict[str, Callable[[tuple[tuple[str, ...], ...]], bool]] = {
    "excitation": bool,
    "heavy tail": lambda terms: any(set(term) - {"LAG"} == {"PWL"} for term in terms),
    "delay": lambda terms: any({"SNS", "GAMMA", "LOGNORMAL", "LAG"} & {*term} for term in terms),
    "hard cut-off": lambda terms: any("SQR" in term for term in terms),
    "several parts": lambda terms: len(terms) > 1,
}

#: About how far, in nats, the evidence from a trial can be out.
_TRIAL_ERROR = 1.0

_SHOWN = "elpd elpd_diff dse weight probability holdout r_hat ess_bulk pareto_k".split()  # noqa: SIM905


def brief_note(note: Notice | str) -> str:
    """A word or three for a note in the table: why a candidate has no numbers, or doubtful ones."""
    words = {"not_converged": "did not converge", "dropped": "dropped", "failed": "failed"}
    return words.get(getattr(note, "code", ""), str(note))


@dataclass(frozen=True, eq=False, repr=False)
class Search(Ensemble, Displayed):
    """The candidates of a kernel search, and the choice among them.

    Attributes
    ----------
    best : Fit
        The candidate with the fewest parameters within max(4 nats, 2 SE) of the top ELPD, among
        those that no other outweighs by over 20 to 1 in posterior probability.
    steps : pandas.DataFrame
        A row for each ``effect`` tried: its ``gain`` in log odds, whether it was
        ``kept``, and the ``kernel`` and ``branching_ratio`` with it and before it.
    table : pandas.DataFrame
        A row for each candidate, highest ELPD first. One that was not sampled has its reason under
        ``note``, and if it had a trial, the ``probability`` and ``branching_ratio`` from that.
    fits : dict of Fit
        The sampled candidates, by name. Ask for one that had only a trial, and it is sampled then.
    unobserved : list of (start, end)
        The silences that were taken as unobserved.
    paper : Decomposition or None
        The paper's own choice, by residues. None only if that failed, with a warning.
    indistinguishable : list of str
        The candidates that the data cannot tell from the top.
    features : pandas.DataFrame
        The posterior probability of a heavy tail, a delay and so on, with its Monte Carlo error.
    space : pandas.Series
        For events with locations, the posterior probability of each shape in space.
    paper_holdout : float
        The hold-out score of the paper's choice, to set beside the table's.
    average_holdout : float
        That of all the candidates together, weighed by their evidence on the training part.
    warnings : list of Notice
    """

    fits: dict[str, Fit]
    scores: dict[str, Loo]
    choice: str
    paper: Decomposition | None
    holdouts: dict[str, float]
    paper_holdout: float
    #: Why each candidate without a fit has none.
    skipped: dict[str, Notice]
    #: The search's own arguments; those of the sampler are on each fit.
    options: Json
    warnings: list[Notice]
    average_holdout: float = math.nan
    tried: tuple[Step, ...] = ()
    #: The kernels that had only a trial under the chosen effects, with their evidence.
    unsampled: dict[str, Approximation] = field(default_factory=dict)
    #: The best model under each other set of effects, with its odds against the chosen set.
    other_explanations: tuple[Approximation, ...] = ()

    def __post_init__(self) -> None:
        priors = loaded_priors(self.options.get("prior_laws", {}))
        object.__setattr__(self, "fits", Fits(self.fits, list(self.unsampled), priors))

    @property
    def steps(self) -> pd.DataFrame:
        return pd.DataFrame(map(asdict, self.tried), columns=[x.name for x in fields(Step)])

    @property
    def best(self) -> Fit:
        return self.fits[self.choice]

    @property
    def unobserved(self) -> list[tuple[Moment, Moment]]:
        return self.best.unobserved

    @property
    def space(self) -> pd.Series:
        logs = self.options.get("log_evidence_by_shape", {})
        if not logs and (given := self.best.specification.effects.space):
            logs = {given.shape: 0.0}
        chances = softmax(list(logs.values())) if logs else []
        return pd.Series(chances, list(logs), float, "probability").sort_values(ascending=False)

    @cached_property
    def _evidence(self) -> pd.DataFrame:
        """The log evidence of every kernel that has one, with its error and the probability."""
        rows = {name: (fit.log_evidence, fit.log_evidence_se) for name, fit in self.fits.items()}
        rows |= {name: (x.log_weight, _TRIAL_ERROR) for name, x in self.unsampled.items()}
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["log_evidence", "error"])
        return table.assign(**probabilities(*table.to_numpy().T))

    def weights(self, kind: str) -> np.ndarray:
        column = self.table.weight if kind == "stacking" else self._evidence.probability
        return (column[list(self.fits)] / column[list(self.fits)].sum()).to_numpy()

    def branching_ratios(self) -> list[tuple[float, np.ndarray]]:
        ratios = {name: fit.draws["branching_ratio"] for name, fit in self.fits.items()}
        ratios |= {name: x.ratios for name, x in self.unsampled.items()}
        logs = self._evidence.log_evidence[list(ratios)].to_numpy()
        if self.options.get("auto"):
            # The table's equal prior would let a dozen sums with a needless part outvote one shape.
            logs = logs + [Model(Structure.parse(name)).log_prior for name in ratios]
        others = [(math.exp(x.log_weight), x.ratios) for x in self.other_explanations]
        return [*zip(softmax(logs), ratios.values(), strict=True), *others]

    @property
    def seed(self) -> int:
        return self.best.seed

    @cached_property
    def table(self) -> pd.DataFrame:
        table = rank(self.fits, self.scores)
        table.insert(7, "holdout", pd.Series(self.holdouts, dtype=float))
        unsettled = Notice("not_converged", "did not converge")
        notes = ["" if converged else unsettled for converged in table.converged]
        table["note"] = pd.Series(notes, table.index, object)
        if not self.skipped:
            return table
        table = table.reindex(pd.Index([*table.index, *self.skipped], name="kernel"))
        table.update(self._evidence)
        for name, approximation in self.unsampled.items():
            table.loc[name, "branching_ratio"] = approximation.ratios.mean()
        table.loc[list(self.skipped), "note"] = pd.Series(self.skipped, dtype=object)
        return table.assign(**{c: table[c].eq(True) for c in ("converged", "indistinguishable")})

    @property
    def indistinguishable(self) -> list[str]:
        return list(self.table.index[self.table.indistinguishable])

    @property
    def close(self) -> list[str]:
        """The other candidates that neither LOO nor the evidence rules out."""
        close = self.table.index[self.table.indistinguishable & plausible(self.table)]
        return [name for name in close if name != self.choice]

    @property
    def features(self) -> pd.DataFrame:
        probability, errors = self._evidence[["probability", "error"]].to_numpy().T
        rows = {}
        for feature, test in FEATURES.items():
            has = np.array([test(Structure.parse(name).terms) for name in self._evidence.index])
            total = min(probability @ has, 1.0)
            rows[feature] = total, np.linalg.norm(probability * (has - total) * errors)
        return pd.DataFrame.from_dict(rows, orient="index", columns=["probability", "se"])

    @property
    def weighed(self) -> pd.DataFrame:
        """The rows of `table` without the kernels that were ruled out before any trial."""
        return self.table.drop(index=list(self._reasons_for_ruling_out))

    @property
    def _reasons_for_ruling_out(self) -> dict[str, str]:
        notes = self.skipped.items()
        return {name: note.values["reason"] for name, note in notes if "reason" in note.values}

    @property
    def census(self) -> str:
        """A sentence that says what became of all the candidates."""
        reasons, total = self._reasons_for_ruling_out, len(self.table)
        if len(self.fits) == total:
            return f"All {total} candidates were sampled." if total > 1 else ""
        counts = {
            "sampled": len(self.fits),
            "weighed by a quick trial": len(self.unsampled),
            "passed over": len(self.skipped) - len(self.unsampled) - len(reasons),
            f"ruled out ({'; '.join(dict.fromkeys(reasons.values()))})": len(reasons),
        }
        parts = [f"{n} {'was' if n == 1 else 'were'} {what}" for what, n in counts.items() if n]
        return f"Of {total} candidates, {joined(parts, 4)}."

    def sections(self) -> Sections:
        table = self.weighed
        marks = pd.Series(np.where(table.indistinguishable, "improbable", ""), table.index)
        marks[self.close] = "close"
        marks[self.choice] = "chosen"
        notes = (marks + " " + table.note.map(brief_note)).str.strip()
        shown = table[_SHOWN].dropna(axis=1, how="all").assign(**{"": notes})
        verdict = f"LOO chooses {self.choice}"
        if not table.indistinguishable[self.choice]:
            verdict = f"The evidence chooses {self.choice}, and rules out those that LOO puts first"
        elif others := self.close:
            verdict += f": the simplest of {len(others) + 1} that the data cannot separate (close)"
        chances = [f"{name} {x:.2f}" for name, x in self.features.probability.items()]
        sections = [
            f"{self.census} {verdict}.".lstrip(),
            shown,
            f"Posterior probabilities: {', '.join(chances)}.",
        ]
        if not np.isnan(self.average_holdout):
            sections[-1] += (
                f" All candidates together have a holdout of {self.average_holdout:.1f}."
            )
        if len(self.space) > 1:
            shapes = ", ".join(f"{name} {x:.2f}" for name, x in self.space.items())
            sections.append(f"Those of the shapes in space: {shapes}.")
        if self.options.get("auto") and self.tried:
            steps = self.steps.set_index("effect").drop(columns="kernel_before")
            steps.columns = ["odds", "kept", "kernel", "ratio before", "ratio with"]
            steps["odds"] = steps.odds.map(odds_with_their_side)
            sections[:0] = [
                "Effects tried, with their odds and quick estimates of the branching ratio:",
                steps,
            ]
            if silences := self.best.specification.effects.observation:
                sections.insert(
                    2, silences.describe({}, self.events, self.best.specification.structure)
                )
        ratio = branching_ratio(self)
        answer = (
            f"The kernel is {self.choice}. Over the plausible models, the branching ratio is "
            f"{ratio['mean']:.2f} (90% interval {ratio.low:.2f} to {ratio.high:.2f}); the last "
            f"table has that of {self.choice} alone."
        )
        if paper := self.paper:
            scored = "" if np.isnan(self.paper_holdout) else f" (holdout {self.paper_holdout:.1f})"
            sections.append(f"The paper's greedy rule chooses {paper.choice}{scored}.")
        return [answer, *sections, *self.best.sections()]
