"""A result in a few plain sentences."""

import numpy as np

from ..effects.space import IN_WORDS
from ..inference import Fit
from ..inference.approximation import ERROR_IN_SPACE
from ..inference.display import opening
from ..phrases import (
    cell_width,
    chance,
    duration,
    durations,
    interval,
    joined,
    mainshock_in_words,
    number,
    odds,
    odds_with_their_side,
    sentence,
    unit_word,
)
from ..prediction.averaging import branching_ratio
from ..prediction.ensemble import best_fit, some_draws, some_kernels
from ..prediction.residuals import origins
from ..prediction.time_scales import arrival_lags, record_length
from ..selection import Network, Search
from ..selection.ranking import ODDS
from .changes import changing_ratio
from .network_words import brief_warnings, network_findings
from .shapes import describe_term

#: A change of the branching ratio that is too small to mention.
_SLIGHT = 0.05


def explain(result: Fit | Search | Network) -> str:
    """Say what a result found, how sure that is, and what to be wary of.

    Parameters
    ----------
    result : Fit, Search or Network

    Returns
    -------
    str
        Paragraphs of plain text, with times in the units that suit them.
    """
    if isinstance(result, Network):
        paragraphs, cautions = network_findings(result), brief_warnings(result)
    else:
        paragraphs, cautions = findings(result), list(map(sentence, result.warnings))
    if cautions:
        paragraphs.append(" ".join(["Be wary:", *cautions]))
    return "\n\n".join(paragraphs)


def findings(result: Fit | Search) -> list[str]:
    """The paragraphs of `explain`, warnings aside."""
    fit = best_fit(result)
    doubt = opening(result.warnings)
    doubt += [] if fit.converged else ["The fit did not converge, so what follows may be wrong."]
    first = _excitation(result) if fit.specification.structure.terms else _none(result)
    second = changing_ratio(result)
    if second and fit.specification.effects.growth:  # in an outbreak, the present R is the answer
        first, second = second, first
    paragraphs = [
        mainshock_in_words(fit.events),
        [*doubt, *first],
        second,
        _effects(fit),
        _steps(result) if isinstance(result, Search) else [],
        [*_choice(result), *_shapes(result), *_paper(result)] if isinstance(result, Search) else [],
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def _none(result: Fit | Search) -> list[str]:
    if isinstance(result, Search) and len(result.table) > 1:
        return ["The events show no clear sign of triggering each other."]
    return ["In this model, POISSON, no event triggers another."]


def _excitation(result: Fit | Search) -> list[str]:
    fit, headline = best_fit(result), branching_ratio(result)
    averaged = ", over the plausible models" * (
        isinstance(result, Search) and len(result.table) > 1
    )
    unit = fit.events.unit
    kernel, longest = some_kernels(fit), record_length(fit)
    half, most = arrival_lags(kernel, longest, [0.5, 0.9])
    inside = np.mean(kernel.integral(longest) / fit.specification.offspring(kernel))
    those = "them" if inside >= 0.9 else "those that fall within the record's length"
    cell = fit.events.resolution * fit.events.binned
    sense = "Apart from the gap factor" if fit.specification.effects.boundaries else "On average"
    found = [
        f"{sense}, one event directly triggers {headline['mean']:.2f} others (90% interval "
        f"{headline.low:.2f} to {headline.high:.2f}{averaged}).",
        _timing(those, half, float(np.median(most)), unit, cell),
    ]
    if not fit.specification.fits_a_shape:
        return [found[0], "The kernel's shape was given, and not fitted."]
    shapes = [describe_term(x, longest, unit, cell) for x in fit.average_event(slice(None)).terms]
    if len(shapes) == 1:
        return [*found, f"The excitation {shapes[0]}."]
    found.append(f"The excitation has {len(shapes)} parts.")
    labels = fit.specification.coordinates["share"][1]
    for label, shape, share in zip(labels, shapes, fit.draws["share"].T, strict=True):
        found.append(f"{label}, with {share.mean():.0%} of it ({interval(share, '.0%')}), {shape}.")
    return found


def _timing(those: str, half: np.ndarray, most: float, unit: str | None, cell: float) -> str:
    """Say by when half and nine in ten of the offspring have come, but no sooner than a `cell`."""
    low, middle, high = np.quantile(half, [0.05, 0.5, 0.95])
    if most < cell:
        return (
            f"Most of {those} come within {cell_width(cell, unit)}, the resolution of the record."
        )
    when = f"{duration(middle, unit)} ({durations(low, high, unit)})"
    if middle < cell:
        when = f"{cell_width(cell, unit)}, the resolution of the record"
    elif low < cell:
        when = f"{duration(middle, unit)} (at most {duration(high, unit)})"
    return f"Half of {those} come within {when}, and nine in ten within {duration(most, unit)}."


def _effects(fit: Fit) -> list[str]:
    events, specification = fit.events, fit.specification
    said = [
        e.describe(own, events, specification.structure)
        for e, own in specification.effects.each(fit.draws)
    ]
    if count := len(specification.background.components):
        background = f"The background rate follows {joined(said[:count])}."
    elif specification.effects.no_background:
        background = "There is no background: every event follows from earlier ones."
    else:
        low, mu, high = (number(x, 3) for x in np.quantile(fit.draws["mu"], [0.05, 0.5, 0.95]))
        background = (
            f"In events per {unit_word(events.unit)}, the background rate is {mu} ({low} to "
            f"{high}), and the overall rate {number(events.rate, 3)}."
        )
    if (error := fit.sampling.get(ERROR_IN_SPACE)) is not None and specification.structure.terms:
        said.append(f"Against the sum over all pairs, the log-likelihood errs by {error:.2f}.")
    if specification.effects.boundaries and specification.structure.terms:
        share = 1 - np.average(origins(fit, some_draws(fit, 40)).probability, weights=events.counts)
        every_event = sum(own.row_counts.sum() for own in events.sequences)  # history included
        said.append(
            "The gap factor scales the kernel too, so the branching ratio is what an event would "
            f"trigger without it. With it, {share:.0%} of the events were triggered, or "
            f"{share * len(events) / every_event:.2f} for each event of the record."
        )
    return [*filter(None, said[count:]), background]


def _steps(result: Search) -> list[str]:
    if not result.options.get("auto"):
        return []
    found = []
    for step in (step for step in result.tried if step.kept):
        verb = "favour" if step.gain > 0 else "disfavour"  # LOO can choose a delay all the same
        found.append(
            f"The search added a {step.effect}, which the data {verb} by {odds(step.gain)}."
        )
        changes = [f"the kernel would be {step.kernel_before}"] * (
            step.kernel != step.kernel_before
        )
        if abs(step.branching_ratio - step.branching_ratio_before) > _SLIGHT:
            changes.append(f"the branching ratio would be {step.branching_ratio_before:.2f}")
        found += [f"Without it, {joined(changes)}."] if changes else []
    others = [step for step in result.tried if not step.kept]
    if tried := [f"a {x.effect} ({odds_with_their_side(x.gain)})" for x in others]:
        opening = "It also" if found else "The search"
        found.append(f"{opening} tried and left out {joined(tried, 12)}.")
    return found


def _choice(result: Search) -> list[str]:
    table, choice = result.table, result.choice
    if len(table) == 1:
        return [f"Only {choice} was fitted, so nothing here compares kernels."]
    found = f"Leave-one-out prediction chooses {choice}"
    if len(result.fits) == 1:
        found = f"The choice is {choice}."
    elif choice not in result.indistinguishable:
        found = (
            f"The evidence chooses {choice}, by over {ODDS} to 1, though leave-one-out prediction "
            f"prefers {table.index[0]}."
        )
    elif others := result.close:
        found += f". It cannot separate that from {joined(others)}, and takes the simplest."
    elif len(result.indistinguishable) > 1:
        others = [name for name in result.indistinguishable if name != choice]
        found += (
            f" with the help of the evidence, which is over {ODDS} to 1 against {joined(others)}."
        )
    else:
        second = table.iloc[1]
        found += (
            f", whose ELPD is {second.elpd_diff:.0f} (SE {second.dse:.0f}) ahead of {second.name}."
        )
    return [result.census, found, *[_probabilities(result)] * bool(table.probability.count() > 1)]


def _probabilities(result: Search) -> str:
    table, choice = result.table, result.choice
    text = f"The posterior probability of {choice} is {chance(table.probability[choice])}"
    if (likeliest := table.probability.idxmax()) != choice:
        text += f", against {chance(table.probability[likeliest])} for {likeliest}"
    if "POISSON" in table.probability.dropna():
        text += f"; that of any excitation is {chance(1 - table.probability['POISSON'])}"
    return text + "."


def _shapes(result: Search) -> list[str]:
    chances = [f"{chance(x)} for {IN_WORDS[name]}" for name, x in result.space.items()]
    return [f"In space, the probabilities are {joined(chances, 4)}."] if len(chances) > 1 else []


def _paper(result: Search) -> list[str]:
    rule = "The greedy rule of de Lima and Choi's paper"
    if result.paper is None:
        return [f"{rule} gave no answer on these events."]
    name = result.paper.choice
    if name == result.choice:
        return [f"{rule} also chooses {name}."]
    found = f"{rule} chooses {name} instead"
    if name in result.indistinguishable:
        return [f"{found}, which predicts about as well."]
    if name in result.fits:
        row = result.table.loc[name]
        return [f"{found}, whose ELPD is {row.elpd_diff:.0f} (SE {row.dse:.0f}) behind the top."]
    if name in result.unsampled:
        return [
            f"{found}, whose posterior probability is {chance(result.table.probability[name])}."
        ]
    return [f"{found}, which was not fitted here."]
