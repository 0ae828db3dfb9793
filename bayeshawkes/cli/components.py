"""From their flags to covariates, and to the components on the excitation."""

from argparse import Namespace

from ..aliases import Json
from ..effects import Background, Component, Covariates, Trend
from ..errors import InputError
from ..events.messages import quote
from .effect_flags import FORMS

_OF_THE_TABLE = {
    "covariate_time": "time",
    "covariate_sequence": "sequence",
    "covariate_columns": "columns",
    "categories": "categories",
    "exposure": "exposure",
}


def covariates_of(arguments: Namespace) -> Covariates | None:
    """Read the table that the flags name, if any."""
    given = {flag: x for flag in _OF_THE_TABLE if (x := getattr(arguments, flag, None)) is not None}
    if getattr(arguments, "covariates", None) is not None:
        return Covariates(arguments.covariates, **{_OF_THE_TABLE[k]: x for k, x in given.items()})
    for flag in given:
        raise InputError(f"--{flag.replace('_', '-')} describes a table; add --covariates FILE")
    return None


def component_options(arguments: Namespace, background: list[Component], tried: bool) -> Json:
    """Return the arguments that take components.

    Covariates that are not asked for on the excitation are `tried`, or else join the background.
    """
    covariates, parts = covariates_of(arguments), getattr(arguments, "excitation", None) or []
    options: Json = {"background": background}
    if parts:
        options["excitation"] = [x for part in parts for x in _components(part, covariates)]
    if covariates and "covariates" not in parts:
        options |= (
            {"covariates": covariates} if tried else {"background": [*background, covariates]}
        )
    return options


def _components(part: str, covariates: Covariates | None) -> list[Component]:
    name, _, value = part.partition("=")
    if part == "covariates":
        if not covariates:
            raise InputError("--excitation covariates needs their table; add --covariates FILE")
        return [covariates]
    if part in ("drift", "by-sequence"):
        return Background.from_flags({part.replace("-", "_"): True})
    if name == "trend" and (value.isdecimal() or not value):
        return [Trend(int(value or Trend.degree))]
    if name == "period" and value:
        return Background.from_flags({"period": [value]})
    raise InputError(f"--excitation {quote(part)} is unknown; use {FORMS}")
