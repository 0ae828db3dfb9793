"""How a model is computed. Every choice that depends on the size of the job is made here."""

from __future__ import annotations

from dataclasses import dataclass

from ..likelihood import CompiledSolver
from ..models import Specification

# The cost of one evaluation of the likelihood is counted in events, or in occupied cells. An event
# with a mark counts four times, and in a network every link counts the events again. For a search,
# which may give each sequence a level, a sequence counts as ten events.
#: Above this cost, a search trusts Laplace's approximation in its trials, and tries fewer models.
EXPENSIVE = 8000
#: Above this cost, the chains follow a surrogate likelihood.
SURROGATE = 30_000
#: Above this many events, a search screens its candidates on the first `SCREENING_EVENTS`.
LONG_RECORD, SCREENING_EVENTS = 60_000, 20_000
#: Tempering from the prior takes too long with more near-normal coefficients than this.
_TEMPERED = 12
#: With more parameters than this a proposal is too hard to learn, and NUTS takes over.
_BATCHED = 300


@dataclass(frozen=True)
class Plan:
    """How a posterior is computed. Every plan gives the same one, within Monte Carlo error.

    Attributes
    ----------
    solver : {"lag table", "lag table of cells", "compiled loops", "sampled parents"}
        What computes the likelihood for the sampler.
    sampler : {"batched", "nuts"}
    start : {"prior", "mode", "nearest mode", "earlier fit"}
        The sampler tempers from the prior, or optimizes and starts from the Laplace approximation.
        With "mode" it then looks for other modes too.
    straightened : bool
        Whether the sampler moves in what the data fix tightly, such as the overall rate, and not
        in the model's own variables, whose narrow posterior is a curved ridge.
    surrogate_events : int
        The events in the surrogate likelihood of delayed acceptance; 0 if there is none.
    expensive : bool
        Whether a search economizes on its trials of other models.
    screening_events : int
        The first events, on which a search screens its candidates; 0 if it uses the whole record.
    finalists : int
        The most kernels that a search samples, once it has added an effect. The others get their
        probability from a trial.
    """

    solver: str
    sampler: str
    start: str
    straightened: bool
    surrogate_events: int
    expensive: bool
    screening_events: int
    finalists: int

    def __str__(self) -> str:
        start = "an earlier fit" if self.start == "earlier fit" else f"the {self.start}"
        exact = "exact, " * (self.solver != "sampled parents")
        lines = [
            f"Likelihood: {exact}by the {self.solver}.",
            f"Sampler: {'NUTS' if self.sampler == 'nuts' else 'batched Metropolis'}, started from "
            f"{start}{', in straightened coordinates' * self.straightened}.",
        ]
        if self.surrogate_events:
            lines.append(f"Delayed acceptance: a surrogate of {self.surrogate_events:,} events.")
        trials = "Laplace's approximation" + ("" if self.expensive else " and importance sampling")
        lines.append(f"In a search: trials by {trials}; finalists: {self.finalists}.")
        if self.screening_events:
            lines.append(f"Screening: on the first {self.screening_events:,} events.")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{self}</pre>"


def make_plan(
    specification: Specification,
    sampler: str = "auto",
    *,
    after_earlier_fit: bool = False,
    for_a_trial: bool = False,
    events: int | None = None,
) -> Plan:
    """Choose the plan for a model; with `events`, the one that so long a record would get."""
    structure, variables = specification.structure, specification.variables.values()
    counted = specification.events.binned
    rows = len(specification.events.counts) if events is None else events
    cost_of_one_link = rows * (1 if specification.events.marks is None else 4)
    cost = cost_of_one_link * max(len(structure.links), 1)
    in_space = specification.effects.space is not None
    in_network, long = specification.target_type is not None, rows > LONG_RECORD
    expensive = (
        cost + 10 * len(specification.events.sequences) > EXPENSIVE or in_network or in_space
    )
    narrow = bool(structure.terms) and max(cost, len(specification.events)) > SURROGATE

    # A surrogate needs most of the events whose intensity a cutoff can make jump. One as large as
    # the record would save nothing but the exact cutoffs in a gap factor's integrals.
    cutoffs = structure.cutoff_variables.values()
    surrogate = 1000 + 30 * specification.size + 750 * (len(cutoffs) + sum(cutoffs))
    worthwhile = surrogate < cost_of_one_link or bool(specification.effects.modulator)
    # A sample of the events cannot stand in for counts, or the integral over a sequence's level.
    background = specification.background
    worthwhile = worthwhile and not background.random_level and not (counted or in_space)
    # Both it and straightened coordinates measure the rest by mu and a ratio that is below 1.
    usual = not specification.effects.growth and not {"mu", "branching_ratio"} & {
        *specification.fixed
    }

    near_normal = sum(len(x.labels) or 1 for x in variables if x.near_normal)
    if after_earlier_fit and expensive:
        start = "earlier fit"
    elif in_space:
        start = "nearest mode"
    elif (
        in_network
        or structure.delayed
        or near_normal > _TEMPERED
        or any(x.scale for x in variables)
    ):
        start = "mode"
    else:
        start = "prior"

    if sampler == "auto":
        sampler = "batched" if specification.size <= _BATCHED else "nuts"
    compiled = sampler == "nuts" and CompiledSolver.supports(
        specification.layout,
        specification.events,
        *specification.effects.factors(specification.events),
    )
    solver = "sampled parents" if in_space else "lag table" + " of cells" * counted
    return Plan(
        solver="compiled loops" if compiled else solver,
        sampler=sampler,
        start=start,
        # They bend sharply where the branching ratio nears 1, which stalls a trial's optimizer.
        straightened=usual and ((narrow and not for_a_trial) or bool(structure.sources)),
        surrogate_events=surrogate if narrow and worthwhile and usual else 0,
        expensive=expensive,
        screening_events=SCREENING_EVENTS if long else 0,
        finalists=1 if long else 2 if expensive else 5,
    )
