"""The command, or else the Python call, that makes a result again."""

import inspect
import shlex
from dataclasses import asdict
from typing import Any

from ..effects import Background, Effects
from ..events import Events
from ..inference import Fit, Settings
from ..models import Specification
from ..prediction.ensemble import best_fit
from ..priors import Prior
from ..selection import Search, search

#: Switches, by the keyword and the value that each stands for.
_SWITCHES = {("dayfirst", True): "dayfirst", ("dayfirst", False): "monthfirst"}
_SWITCHES |= {("screen", False): "no-screen", ("rivals", False): "no-rivals"}


def reproduction(result: Fit | Search) -> tuple[str, str]:
    """The language, "shell" or "python", and the text."""
    fit = best_fit(result)
    source = fit.events.source
    verb = "search" if isinstance(result, Search) else "fit"
    model = _arguments(result)
    effects = fit.specification.effects
    if isinstance(result, Search) and "effects" in result.options:  # not those that it found
        effects = Effects.from_list(result.options["effects"])
    model |= effects.arguments(fit.events)
    priors, background = _overrides(result), effects.background.components
    file = file_name(fit)
    reading = {key: x for key, x in source.get("options", {}).items() if x not in (None, [], ())}
    flags = _background_flags(effects.background, fit.events)
    if file and flags is not None and all(map(_is_plain, (reading | model).items())):
        written = [f"{name}={_prior(prior, '{family}(')}" for name, prior in priors.items()]
        words = [_flag(key, x) for key, x in (reading | model | flags | {"prior": written}).items()]
        path = f"./{file}" if file.startswith("-") else file
        return "shell", " ".join(["bayeshawkes", verb, shlex.quote(path), *filter(None, words)])

    keywords = [f"{key}={value!r}" for key, value in model.items()]
    if background:
        keywords.append(f"background=[{', '.join(c.call(fit.events) for c in background)}]")
    if priors:
        calls = (f"{name!r}: {_prior(x, 'bh.Prior({family!r}, ')}" for name, x in priors.items())
        keywords.append(f"priors={{{', '.join(calls)}}}")
    given = "".join(f", {key}={value!r}" for key, value in reading.items())
    events = f"# events: the same {len(fit.events):,} events"
    if source:
        events = f"events = bh.read_events({repr(file) if file else 'table'}{given})"
        events += "" if file else "  # the same table"
    call = f"result = bh.{verb}(events, {', '.join(keywords)})"
    return "python", f"import bayeshawkes as bh\n\n{events}\n{call}"


def file_name(fit: Fit) -> str | None:
    """The name of the file that the events were read from, if it was one."""
    name = fit.events.source.get("file")
    return None if name in ("the DataFrame", "standard input", "the input", "<stdin>") else name


def _arguments(result: Fit | Search) -> dict[str, Any]:
    """The keywords that are not at their defaults, priors and effects aside."""
    fit = best_fit(result)
    if isinstance(result, Search):
        defaults = inspect.signature(search).parameters
        options = {key: x for key, x in result.options.items() if key in defaults}
        found = {k: x for k, x in options.items() if k != "priors" and x != defaults[k].default}
    else:
        found = {"kernel": fit.name}
    usual = asdict(Settings(seed=-1))
    found |= {key: value for key, value in asdict(fit.settings).items() if value != usual[key]}
    return found


def _overrides(result: Fit | Search) -> dict[str, Prior]:
    """The user's priors. Format 1 kept only their truncated forms, so there the widest stands."""
    if isinstance(result, Fit):
        given = result.specification
        usual = Specification.make(given.events, given.structure, given.effects).priors
        return {name: prior for name, prior in result.priors.items() if prior != usual[name]}
    if "prior_laws" in result.options:
        return {name: Prior(**law) for name, law in result.options["prior_laws"].items()}
    found = {}
    for name in result.options.get("priors", ()):
        if used := [fit.priors[name] for fit in result.fits.values() if name in fit.priors]:
            found[name] = min(used, key=lambda prior: (prior.lower, -prior.upper))
    return found


def _prior(prior: Prior, opening: str) -> str:
    """A prior with every digit, which its own repr rounds away."""
    arguments = prior.to_dict()
    opening = opening.format(family=arguments.pop("family"))
    return f"{opening}{', '.join(f'{key}={value!r}' for key, value in arguments.items())})"


def _background_flags(background: Background, events: Events) -> dict[str, Any] | None:
    """None unless flags give the very same background."""
    flags: dict[str, Any] = {}
    for key, value in (item for part in background.components for item in part.flags().items()):
        flags[key] = flags.get(key, []) + value if isinstance(value, list) else value
    again = Background.bind(Background.from_flags(flags), events)
    return flags if Effects(again).to_list() == Effects(background).to_list() else None


def _is_plain(option: tuple[str, Any]) -> bool:
    """Whether a flag can carry the value."""
    key, value = option
    if key == "time" and isinstance(value, list):
        return not any("," in str(column) for column in value)
    return key in ("where", "candidates") or not isinstance(value, list | dict)


def _flag(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return f"--{_SWITCHES.get((key, value), key.replace('_', '-'))}"
    if key in ("time", "candidates") and isinstance(value, list):
        value = ",".join(map(str, value))
    words = []
    for item in value if isinstance(value, list) else [value]:
        text = "0" if item is None else str(item)  # only holdout can be None
        text = text.removesuffix(".0") if isinstance(item, float) else text
        # A value that starts with a dash would be read as a flag.
        words.append(
            f"--{key.replace('_', '-')}{'=' if text[:1] == '-' else ' '}{shlex.quote(text)}"
        )
    return " ".join(words)
