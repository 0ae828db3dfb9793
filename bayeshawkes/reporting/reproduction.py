"""The command, or else the Python call, that makes a result again."""

import inspect
import shlex
from dataclasses import asdict
from typing import Any

from ..aliases import Json
from ..effects import Background, ByWeekday, Effects
from ..effects.silences import Silences
from ..events import Events
from ..inference import Fit, Settings
from ..models import Specification
from ..models.arguments import model_effects
from ..prediction.ensemble import best_fit
from ..priors import Fixed, Prior, loaded_priors
from ..selection import Network, Search, search
from ..selection.correlograms import prior_chance

_PAIRS = ("forbid", "require")


def reproduction(result: Fit | Search | Network) -> tuple[str, str]:
    """The language, "shell" or "python", and the text."""
    if isinstance(result, Network):
        background = Effects.from_list(result.options["given"]["background"]).background
        model, priors = _network_arguments(result), _overrides(result)
        effects = Effects(background)
        offered = result.options.get("offered")
        return _written("network", "search_network", result.events, model, effects, priors, offered)
    fit = best_fit(result)
    if fit.specification.is_users_own:
        return "python", "result = bh.from_pymc(idata, model)  # from your own PyMC model"
    verb = "search" if isinstance(result, Search) else "fit"
    effects = fit.specification.effects
    if isinstance(result, Search) and "effects" in result.options:  # not those that it found
        effects = Effects.from_list(result.options["effects"])
    model = _arguments(result) | effects.arguments(fit.events)
    silences = _by_label(effects.observation, fit.events) if effects.observation else None
    offered = result.options.get("offered") if isinstance(result, Search) else None
    if isinstance(result, Search) and "log_evidence_by_shape" in result.options:
        del model["space"]
    if (
        not (effects.detection or effects.space)
        and model_effects(fit.events, None, space=False).detection
    ):
        model["completeness"] = False
    function, priors = verb, _overrides(result)
    if taken := isinstance(result, Fit) and fit.events.source.get("mainshock"):
        verb, function, model, priors = _of_aftershocks(fit, taken, model, priors)
    if interval := isinstance(result, Fit) and fit.events.source.get("serial_interval"):
        function, model = "fit_outbreak", {"serial_interval": tuple(interval)} | model
    return _written(verb, function, fit.events, model, effects, priors, offered, silences)


def _of_aftershocks(
    fit: Fit, taken: Json, model: Json, priors: Json
) -> tuple[str, str, Json, Json]:
    """Return the command and the function, and the arguments that they do not supply themselves."""
    own = {"kernel", "shocks", "reach", "stationary"} - {*taken["given"]}
    (time,) = fit.events.to_dates([taken["time"]])
    model = {key: x for key, x in model.items() if key not in own}
    model |= {"stationary": True} if not fit.specification.effects.growth else {}
    model["mainshock"] = time.isoformat() if fit.events.dated else float(time)
    return (
        "aftershocks",
        "fit_aftershocks",
        model,
        {k: priors[k] for k in taken["given"] if k in priors},
    )


def _by_label(silences: Silences, events: Events) -> Json:
    """Return the silences of a search's choice as the argument ``unobserved``."""
    found: Json = {}
    for index, *span in zip(silences.sequences, silences.starts, silences.ends, strict=True):
        limits = [str(x) if events.dated else float(x) for x in events.to_dates(span)]
        found.setdefault(events.sequences[index].label, []).append(tuple(limits))
    return found


def _written(
    verb: str,
    function: str,
    events: Events,
    model: Json,
    effects: Effects,
    priors: dict[str, Any],
    offered: str | None,
    unobserved: Json | None = None,
) -> tuple[str, str]:
    source, file = events.source, file_name(events)
    reading = {key: x for key, x in source.get("options", {}).items() if x not in (None, [], ())}
    if (flags := _background_flags(effects.background, events)) is not None and effects.map:
        flags["map"] = True
    if (
        file
        and flags is not None
        and not (unobserved or offered or effects.excitation.components)
        and all(map(_is_plain, (reading | model).items()))
    ):
        written = [f"{name}={_prior(prior, '{family}(')}" for name, prior in priors.items()]
        words = [_flag(key, x) for key, x in (reading | model | flags | {"prior": written}).items()]
        path = f"./{file}" if file.startswith("-") else file
        return "shell", " ".join(["bayeshawkes", verb, shlex.quote(path), *filter(None, words)])

    keywords = [
        f"{key}={'bh.ByWeekday()' if key == 'modulator' else repr(x)}" for key, x in model.items()
    ]
    background = [*effects.background.components, *filter(None, [effects.map])]
    for role, parts in ("background", background), ("excitation", [*effects.excitation.components]):
        if parts:
            keywords.append(f"{role}=[{', '.join(part.call(events) for part in parts)}]")
    keywords += [f"covariates={offered}"] if offered else []
    if priors:
        calls = (f"{name!r}: {_prior(x, 'bh.Prior({family!r}, ')}" for name, x in priors.items())
        keywords.append(f"priors={{{', '.join(calls)}}}")
    given = "".join(f", {key}={value!r}" for key, value in reading.items())
    read = f"# events: the same {len(events):,} events"
    if "file" in source:
        read = f"events = bh.read_events({repr(file) if file else 'table'}{given})"
        read += "" if file else "  # the same table"
    if unobserved:
        read += f"\nevents = bh.Events(events, unobserved={unobserved!r})"
    call = f"result = bh.{function}(events, {', '.join(keywords)})"
    return "python", f"import bayeshawkes as bh\n\n{read}\n{call}"


def file_name(events: Events) -> str | None:
    """The name of the file that the events were read from, if it was one."""
    name = events.source.get("file")
    return None if name in ("the DataFrame", "standard input", "the input", "<stdin>") else name


def _arguments(result: Fit | Search) -> Json:
    """The keywords that are not at their defaults, priors and effects aside."""
    fit = best_fit(result)
    if isinstance(result, Search):
        defaults = inspect.signature(search).parameters
        options = {key: x for key, x in result.options.items() if key in defaults}
        found = {k: x for k, x in options.items() if k != "priors" and x != defaults[k].default}
    else:
        found = {"kernel": fit.name}
    return found | _changed(asdict(fit.settings), asdict(Settings(seed=-1)))


def _network_arguments(network: Network) -> Json:
    options = network.options | network.options["given"]
    options |= {key: [*map(tuple, options[key])] for key in _PAIRS}
    options["modulator"] = ByWeekday() if options.get("by_weekday") else None
    usual: Json = {"inhibition": options["auto"]}
    usual |= {"modulator": None, "auto": True, "forbid": [], "require": []}
    usual |= {
        "link_probability": prior_chance(network.events, None),
        "candidates": None,
        "depth": 2,
    }
    found = _changed(options, usual | {"gap_effect": False, "reference": None})
    return found | _changed(asdict(network.settings), asdict(Settings(seed=-1)))


def _changed(values: Json, usual: Json) -> Json:
    return {key: values[key] for key, x in usual.items() if values.get(key, x) != x}


def _overrides(result: Fit | Search | Network) -> dict[str, Any]:
    """The user's priors. Format 1 kept only their truncated forms, so there the widest stands."""
    if isinstance(result, Fit):
        given = result.specification
        usual = Specification.make(given.events, given.structure, given.effects).priors
        if given.effects.no_background:  # which a prior of mu asks for
            del usual["mu"]
        return {name: prior for name, prior in result.priors.items() if prior != usual.get(name)}
    if "prior_laws" in result.options:
        return loaded_priors(result.options["prior_laws"])
    found = {}
    for name in result.options.get("priors", ()):
        if used := [fit.priors[name] for fit in result.fits.values() if name in fit.priors]:
            found[name] = min(used, key=lambda prior: (prior.lower, -prior.upper))
    return found


def _prior(prior: Prior, opening: str) -> str:
    """A prior with every digit, which its own repr rounds away."""
    if isinstance(prior, Fixed):
        return repr(prior.value)
    arguments = prior.to_dict()
    opening = opening.format(family=arguments.pop("family"))
    return f"{opening}{', '.join(f'{key}={value!r}' for key, value in arguments.items())})"


def _background_flags(background: Background, events: Events) -> Json | None:
    """None unless flags give the very same background."""
    flags: Json = {}
    for key, value in (item for part in background.components for item in part.flags().items()):
        flags[key] = flags.get(key, []) + value if isinstance(value, list) else value
    again = Background.bind(Background.from_flags(flags), events)
    return flags if Effects(again).to_list() == Effects(background).to_list() else None


def _is_plain(option: tuple[str, object]) -> bool:
    """Whether a flag can carry the value."""
    key, value = option
    if key == "time" and isinstance(value, list):
        return not any("," in str(column) for column in value)
    return key in ("where", "candidates", *_PAIRS) or not isinstance(value, list | dict)


def _flag(key: str, value: Any) -> str:
    if key in _PAIRS:
        return " ".join(f"--{key} {shlex.join(pair)}" for pair in value)
    if key == "modulator":
        return "--by-weekday"
    if (key, value) == ("gap_effect", "type"):
        return "--gap-by-type"
    if isinstance(value, bool):
        flag = key.replace("_", "-")
        off = {"dayfirst": "--monthfirst", "yearfirst": "", "wide": ""}.get(key, f"--no-{flag}")
        return f"--{flag}" if value else off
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
