"""What the commands do first: check their outputs, read their events and name their model."""

from argparse import Namespace
from pathlib import Path

import bayeshawkes as bh

from ..aliases import Json
from ..effects import Background
from ..errors import InputError
from ..events import Events
from ..outputs import require_writable, resolved
from .arguments import BACKGROUND, SAMPLING, given
from .components import component_options
from .reading_flags import READING


def check_outputs(arguments: Namespace) -> None:
    """Refuse, before any work, a path that cannot be written or that another role has taken."""
    taken = {
        resolved(path): "the input"
        for path in given(arguments, "file covariates events region").values()
        if isinstance(path, str)
    }
    for flag, path in given(arguments, "out report csep edges ratios plot").items():
        if role := taken.get(resolved(path)):
            raise InputError(f"--{flag} {path} would overwrite {role}; choose another name")
        require_writable(path, arguments.overwrite)
        taken[resolved(path)] = f"--{flag}"
    for path in given(arguments, "plot").values():
        if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"--plot {path} must end in .png, .svg or .pdf")
    for folder in given(arguments, "resume").values():
        if taken.get(resolved(Path(folder, "network.nc")), "--out") != "--out":
            raise InputError("--resume keeps its own network.nc; give the other file another name")


def read(arguments: Namespace) -> Events:
    """Check the outputs, and read the events."""
    check_outputs(arguments)
    return bh.read_events(arguments.file, **given(arguments, READING))


def model_options(arguments: Namespace, tried: bool = True) -> Json:
    """Return the arguments that name the model. Covariates are `tried`, or else given."""
    from ..inference.compat import hush_arviz
    from .expressions import parse_prior

    hush_arviz()  # every command that loads PyMC comes through here first
    background = Background.from_flags(given(arguments, BACKGROUND))
    background += [bh.Map()] * bool(getattr(arguments, "map", None))
    priors = dict(map(parse_prior, arguments.prior or ()))
    model: Json = {"modulator": bh.ByWeekday()} if arguments.by_weekday else {}
    return (
        given(arguments, SAMPLING)
        | model
        | {"priors": priors}
        | component_options(arguments, background, tried)
    )
