"""What every page shares: its pictures as data, and the writing of its template."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import jinja2
from matplotlib import style
from matplotlib.figure import Figure

from ..errors import InputError
from ..outputs import PathLike, output
from ..phrases import sentence
from ..progress import count_work

#: Figures are narrow, so that their text can still be read on a phone.
WIDTH, _HEIGHT = 5.2, 3.6
_STYLE = {
    "svg.hashsalt": "bayeshawkes",
    "axes.edgecolor": "#5B616B",
    "path.simplify_threshold": 0.3,
}


@dataclass(frozen=True)
class Picture:
    title: str
    #: The image as a data URI, or None with the cause in `missing`.
    source: str | None
    missing: str = ""


def draw(
    title: str,
    plot: Callable[..., object],
    height: float = _HEIGHT,
    width: float = WIDTH,
    live_text: bool = False,
) -> Picture:
    """Draw on a figure that pyplot does not know, in a style that the user's does not touch.

    With `live_text` the browser sets the words, from fonts that Matplotlib may not have.
    """
    count_work(1, "pictures")
    buffer, text = io.BytesIO(), {"svg.fonttype": "none" if live_text else "path"}
    with style.context(["default", _STYLE, text]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width, height), layout="constrained")
        try:
            plot(ax=figure.subplots())
        except InputError as error:
            return Picture(title, None, sentence(str(error)))
        figure.savefig(buffer, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return Picture(
        title, f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    )


def write_page(template: str, path: PathLike, overwrite: bool, **values: object) -> Path:
    """Fill a template, escaping every value. The file is replaced only once it is complete."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template).render(**values)
    with output(path, overwrite) as file:
        file.write(page.encode(errors="replace"))
    return Path(path)
