"""A network in a few plain paragraphs, however many types it has."""

from collections.abc import Iterable

import pandas as pd

from ..effects import ByWeekday, Effects
from ..events.messages import counted, quote
from ..inference import Fit
from ..notices import Notice, without
from ..phrases import chance, duration, interval, joined, number, sentence
from ..plots.canvas import POSSIBLE, SURE
from ..prediction.time_scales import record_length
from ..selection import Network
from .shapes import describe_term

#: The most links, types and warnings that one paragraph goes into.
_LINKS, _TYPES, _WARNINGS = 4, 3, 5


def network_findings(network: Network) -> list[str]:
    """The paragraphs of `explain`, warnings aside."""
    paragraphs = [
        [*_doubt(network), *_overview(network), *_skipped(network)],
        _strongest(network),
        _inhibitions(network),
        _uncertain(network),
        _drivers(network),
        [*_effects(network), *_examples(network)],
        [
            "A link is predictive: the source's events raise the target's rate, given all the "
            "other types. That does not prove a cause, as a hidden common cause can make a link.",
            *_without_direction(network),
        ],
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def warning_sentences(warnings: Iterable[Notice]) -> list[str]:
    """Those that open with a type's name must keep its case."""
    return [f"{x.rstrip('.')}." if "type" in x.values else sentence(x) for x in warnings]


def brief_warnings(network: Network) -> list[str]:
    """The first few warnings, those about the whole before those about one type."""
    doubts, kept = network.doubts, without(network.warnings, "not_converged", "no_model")
    kept = doubts[:1] + sorted(kept, key=lambda notice: "type" in notice.values)
    more = len(kept[_WARNINGS:]) + len(doubts[1:])
    rest = [f"See network.warnings for {more:,} more."] if more else []
    return warning_sentences(kept[:_WARNINGS]) + rest


def _named(names: Iterable[str]) -> str:
    return joined([*map(quote, names)], _TYPES)


def _pair(link: pd.Series) -> str:
    return (
        f"{quote(link.source)} to {'itself' if link.source == link.target else quote(link.target)}"
    )


def _doubt(network: Network) -> list[str]:
    if not (stuck := [name for name, fit in network.fits.items() if not fit.converged]):
        return []
    fits = "fit" if len(stuck) == 1 else "fits"
    return [f"The {fits} of {_named(stuck)} did not converge, so what follows may be wrong."]


def _overview(network: Network) -> list[str]:
    links, radius = network.links, network.spectral_radius
    where = f"Among {len(network.events):,} events of {counted(len(network.types), 'type')}"
    if not len(links):
        return [f"{where}, no link by which one triggers another is more probable than not."]
    own = int((links.source == links.target).sum())
    selves = "all" if own == len(links) > 1 else own or "none"
    found = [
        f"{where}, {len(links):,} of the {counted(len(network.edges), 'possible link')} probably "
        f"exist{'s' * (len(links) == 1)}, {selves} of them from a type to itself."
    ]
    if not radius.any():
        return [*found, "No chain of links returns to its start, so the spectral radius is 0."]
    return [
        *found,
        f"The spectral radius is {radius.mean():.2f} (90% interval {interval(radius)}): in a long "
        "cascade, each generation of events is that many times the last.",
    ]


def _skipped(network: Network) -> list[str]:
    if not network.skipped:
        return []
    why = next(iter(network.skipped.values()))
    first = "the first " if why.code == "failed" else "the first for "
    cause = why if len(network.skipped) == 1 else first + why
    return [
        f"There is no fit of {_named(network.skipped)}: {cause}.",
        "A type without one may trigger others, but what triggers it is not known.",
    ]


def _strongest(network: Network) -> list[str]:
    links, unit, found = network.links, network.events.unit, []
    cell = network.events.resolution * network.events.binned
    between = links.index[links.source != links.target]
    # The strongest are often all from a type to itself, which says least about the network.
    shown = links.loc[list(dict.fromkeys([*links.index[:_LINKS], *between[:1]]))]
    for link in shown.itertuples():
        longest = record_length(network.fits[link.target])
        terms = network.kernel(link.source, link.target).terms
        shapes = [describe_term(term, longest, unit, cell) for term in terms]
        shape = f"the excitation {shapes[0]}"
        if len(shapes) > 1:
            shape = f"one part of the excitation {'; another '.join(shapes)}"
        target = "more" if link.source == link.target else f"of {quote(link.target)}"
        found.append(
            f"One event of {quote(link.source)} directly triggers {number(link.branching_ratio)} "
            f"{target} ({number(link.low)} to {number(link.high)}), half of them within "
            f"{duration(max(link.lag, cell), unit)}: {shape} ({link.kernel})."
        )
    if len(links) > len(shown):
        extra = ", and the strongest between two types" * (len(shown) > _LINKS)
        found.insert(0, f"These are the {_LINKS} strongest links{extra}.")
    if any(network.fits[name].specification.effects.boundaries for name in shown.target):
        found.append("Where a target has a gap factor, that scales these numbers too.")
    return found


def _without_direction(network: Network) -> list[str]:
    links = network.links[network.links.directed < 0.5]
    if not len(links):
        return []
    pairs = joined([_pair(link) for link in links.itertuples()], _LINKS)
    return [
        f"For {pairs}, the target's events come nearly as often just before the source's as just "
        "after. Either each type triggers the other, or something hidden drives both."
    ]


def _inhibitions(network: Network) -> list[str]:
    found = [
        f"Each event of {quote(x.source)} cuts the rate of {quote(x.target)} to {number(x.factor)} "
        f"of what it would be ({number(x.low)} to {number(x.high)}), for about "
        f"{duration(x.lag, network.events.unit)}"
        + (f"; that is {chance(x.probability)} probable." if x.probability < SURE else ".")
        for x in network.inhibitions[:_LINKS].itertuples()
    ]
    if (count := len(network.inhibitions)) > _LINKS:
        found.insert(0, f"{count:,} pairs inhibit, and these do so most.")
    return found


def _uncertain(network: Network) -> list[str]:
    edges = network.edges.sort_values("probability", ascending=False, kind="stable")
    doubtful = edges[(edges.probability >= POSSIBLE) & (edges.probability < SURE)]
    groups = {
        "In the model, but uncertain": doubtful[doubtful.kernel.notna()],
        "Left out, but possible": doubtful[doubtful.kernel.isna()],
    }
    found = [
        f"{opening}: "
        f"{joined([f'{_pair(x)} ({chance(x.probability)})' for x in group.itertuples()], _LINKS)}."
        for opening, group in groups.items()
        if len(group)
    ]
    if not found:
        sure = f"each link is over {SURE:.0%} probable, and every other pair"
        found = [
            f"No {'fitted ' * bool(network.skipped)}pair is in much doubt: "
            f"{sure if len(network.links) else 'each is'} under {POSSIBLE:.0%}."
        ]
    given = {"forbid": "forbidden", "require": "required"}
    if counts := [
        f"{counted(len(pairs), 'link')} {'was' if len(pairs) == 1 else 'were'} {word}"
        for key, word in given.items()
        if (pairs := network.options[key])
    ]:
        found.append(f"The data had no say where {joined(counts)}.")
    return found


def _drivers(network: Network) -> list[str]:
    if len(network.types) < 2 or not len(network.links):
        return []
    drivers = network.drivers
    leaders = drivers[drivers.descendants > 0].nlargest(_TYPES, "descendants")
    first, *others = leaders.itertuples()
    text = (
        f"Counting indirect effects, an event of {quote(first.Index)} sets off the most: "
        f"{number(first.descendants)} others in all ({number(first.low)} to {number(first.high)})"
    )
    if others:
        text += (
            f", against {joined([f'{number(x.descendants)} for {quote(x.Index)}' for x in others])}"
        )
    shares = [f"{x:.0%} with {quote(name)}" for name, x in drivers.share[:_TYPES].items()]
    shares[0] = shares[0].replace(" with ", " of all events began with ", 1)
    return [f"{text}.", f"Traced back to an event that nothing triggered, {joined(shares)}."]


def _effects(network: Network) -> list[str]:
    given, found = network.options["given"], []
    background = Effects.from_list(given["background"]).background
    own = [f"the background {background.name}"] * (not background.constant)
    own += ["a gap factor" + " by type" * (given["gap_effect"] == "type")] * bool(
        given["gap_effect"]
    )
    own += [f"a {ByWeekday.label}"] * bool(given.get("by_weekday"))
    if own:
        found.append(f"Every type was given {joined(own)}.")
    if not network.options["auto"]:
        fake = "A cycle or a drift that types share can fake links between them"
        none = f"No {'other ' * (not background.constant)}drift or cycle was tried."
        return [*found, none, f"{fake}; leave out auto=False (--no-auto) to look for those."]
    steps = network.steps
    kept = steps[steps.kept.astype(bool)].groupby("effect", sort=False).target.agg(list)
    said = []
    for effect, names in kept.items():
        every = len(names) == len(network.fits) > 2
        said.append(f"a {effect} for {'every fitted type' if every else _named(names)}")
    if said:
        found.append(f"The search kept {'; '.join(said)}.")
    if others := [f"a {x}" for x in dict.fromkeys(steps.effect) if x not in kept.index]:
        found.append(
            f"{'It also' if said else 'The search'} tried {joined(others, 8)}, and kept "
            f"{'it' if len(others) == 1 else 'them'} for no type."
        )
    return found


def _examples(network: Network) -> list[str]:
    """The effects of the commonest types that have any."""
    fits = sorted(network.fits.items(), key=lambda item: -len(item[1].events))
    found: list[str] = []
    for name, fit in fits:
        if len(found) < 2 and (text := _own_effects(fit, network)):
            found.append(f"For the target {quote(name)}, {text[:1].lower()}{text[1:]}")
    return found


def _own_effects(fit: Fit, network: Network) -> str:
    specification = fit.specification
    said = [
        # Every type's marks weigh on this one.
        x.describe(
            own, network.events if x.role == "productivity" else fit.events, specification.structure
        )
        for x, own in specification.effects.each(fit.draws)
        if x.role != "repetition"  # every type has one, and the tables give it
    ]
    if count := len(specification.background.components):
        said[:count] = [f"The background rate follows {joined(said[:count])}."]
    return " ".join(filter(None, said))
