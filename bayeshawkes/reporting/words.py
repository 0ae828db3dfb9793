"""A result in a few plain sentences."""

from __future__ import annotations

import numpy as np

from ..inference import Fit
from ..likelihood import Periodic
from ..prediction.checking import best_fit
from ..selection import Search
from .phrases import chance, duration, durations, interval, joined, number, sentence, unit_word
from .shape import arrival_lags, describe_term, record_length, some_kernels


def explain(result: Fit | Search) -> str:
    """Say what a result found, how sure that is, and what to be wary of.

    Parameters
    ----------
    result : Fit or Search

    Returns
    -------
    str
        Paragraphs of plain text, with times in the units that suit them.
    """
    paragraphs = findings(result)
    if result.warnings:
        paragraphs.append(" ".join(["Be wary:", *map(sentence, result.warnings)]))
    return "\n\n".join(paragraphs)


def findings(result: Fit | Search) -> list[str]:
    """The paragraphs of `explain`, warnings aside."""
    fit = best_fit(result)
    doubt = [] if fit.converged else ["The fit did not converge, so what follows may be wrong."]
    paragraphs = [
        [*doubt, *(_excitation(fit) if fit.specification.structure.terms else _none(result))],
        [*_marks(fit), *_background(fit)],
        [*_choice(result), *_paper(result)] if isinstance(result, Search) else [],
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def _none(result: Fit | Search) -> list[str]:
    if isinstance(result, Search) and len(result.fits) > 1:
        return ["The events show no clear sign of triggering each other."]
    return ["In this model, POISSON, no event triggers another."]


def _excitation(fit: Fit) -> list[str]:
    ratio, unit = fit.draws["branching_ratio"], fit.events.unit
    kernel, longest = some_kernels(fit), record_length(fit)
    half, most = arrival_lags(kernel, longest, [0.5, 0.9])
    inside = np.mean(kernel.integral(longest) / kernel.branching_ratio)
    those = "them"
    if inside < 0.9:
        those = f"the {inside * ratio.mean():.2f} that fall within the record's length"
    low, middle, high = np.quantile(half, [0.05, 0.5, 0.95])
    found = [
        f"On average, one event directly triggers {ratio.mean():.2f} others (90% interval "
        f"{interval(ratio)}).",
        f"Half of {those} come within {duration(middle, unit)} ({durations(low, high, unit)}), "
        f"and nine in ten within {duration(np.median(most), unit)}.",
    ]
    shapes = [describe_term(term, longest, unit) for term in kernel.terms]
    if len(shapes) == 1:
        return [*found, f"The excitation {shapes[0]}."]
    found.append(f"The excitation has {len(shapes)} parts.")
    labels = fit.specification.coordinates["share"][1]
    for label, shape, share in zip(labels, shapes, fit.draws["share"].T, strict=True):
        found.append(f"{label}, with {share.mean():.0%} of it ({interval(share, '.0%')}), {shape}.")
    return found


def _marks(fit: Fit) -> list[str]:
    if "mark_effect" not in fit.draws:
        return []
    effect, column = fit.draws["mark_effect"], fit.events.source.get("mark")
    mark = f'"{column}"' if column else "the mark"
    # A unit of the mark may be far more, or far less, than the marks ever differ by.
    step = 10 ** np.floor(np.log10(np.ptp(np.asarray(fit.specification.marks))))
    low, factor, high = (number(x) for x in np.exp(step * np.quantile(effect, [0.05, 0.5, 0.95])))
    return [
        f"A rise of {number(step)} in {mark} multiplies what an event triggers by {factor} "
        f"({low} to {high})."
    ]


def _background(fit: Fit) -> list[str]:
    events, background = fit.events, fit.specification.background
    per = f"events per {unit_word(events.unit)}"
    if background.constant:
        low, mu, high = (number(x, 3) for x in np.quantile(fit.draws["mu"], [0.05, 0.5, 0.95]))
        return [
            f"In {per}, the background rate is {mu} ({low} to {high}), and the overall rate "
            f"{number(events.rate, 3)}."
        ]
    parts = []
    for name, component in background.fitted.items():
        cyclic = isinstance(component, Periodic)
        first, last = (0, component.period) if cyclic else component.span
        times = np.linspace(first, last, 200)
        swing = np.exp(np.ptp(component.features(times) @ fit.draws[name].mean(axis=0)))
        kind = f"a cycle of {duration(last, events.unit)}" if cyclic else "a drift"
        parts.append(f"{kind} (its peak is {number(swing)} times its trough)")
    parts += ["the given profile"] * bool(background.profiles)
    return [f"The background rate follows {joined(parts)}."]


def _choice(result: Search) -> list[str]:
    table, choice = result.table, result.choice
    if len(result.fits) == 1:
        return [f"Only {choice} was fitted, so nothing here compares kernels."]
    found = f"Among {len(result.fits)} candidates, leave-one-out prediction chooses {choice}"
    if rivals := [name for name in result.indistinguishable if name != choice]:
        found += f". It cannot separate that from {joined(rivals)}, and takes the simplest."
    else:
        second = table.iloc[1]
        found += f", {second.elpd_diff:.0f} nats (SE {second.dse:.0f}) ahead of {second.name}."
    odds = f"The posterior probability of {choice} is {chance(table.probability[choice])}"
    if (likeliest := table.probability.idxmax()) != choice:
        odds += f", against {chance(table.probability[likeliest])} for {likeliest}"
    if "POISSON" in result.fits:
        odds += f"; that of any excitation is {chance(1 - table.probability['POISSON'])}"
    return [found, odds + "."]


def _paper(result: Search) -> list[str]:
    if result.paper is None:
        return ["The paper's rule gave no answer on these events."]
    name = result.paper.choice
    if name == result.choice:
        return ["The paper's rule agrees."]
    found = f"The paper's rule chooses {name} instead"
    if name in result.indistinguishable:
        return [f"{found}, which predicts about as well."]
    if name in result.fits:
        row = result.table.loc[name]
        return [f"{found}, which is {row.elpd_diff:.0f} nats (SE {row.dse:.0f}) behind the top."]
    return [f"{found}, which was not fitted here."]
