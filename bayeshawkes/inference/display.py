"""A heading, tables and warnings as text or as HTML, for the results' own display."""

import textwrap
from collections.abc import Sequence
from dataclasses import fields
from html import escape

import pandas as pd

from ..notices import Notice


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    def cell(column: str, value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        if pd.isna(value):
            return ""
        return format(value, _FORMATS.get(column, ",.0f" if 1e4 <= abs(value) < 1e15 else ".4g"))

    columns = {name: [cell(name, value) for value in table[name]] for name in table}
    return pd.DataFrame(columns, index=list(table.index))


_FORMATS = {
    **dict.fromkeys(["elpd", "elpd_diff", "dse", "holdout"], "z.1f"),
    **dict.fromkeys(
        ["weight", "probability", "above_one", "pareto_k", "ratio before", "ratio with"], ".2f"
    ),
    **dict.fromkeys(["excites", "inhibits"], ".2f"),
    "r_hat": ".3f",
    **dict.fromkeys(["lag", "lag_low", "lag_high"], ".3g"),
    "ess_bulk": ".0f",
}

Sections = Sequence[str | pd.DataFrame]


def as_text(sections: Sections, warnings: Sequence[str]) -> str:
    parts = [_wrap(x) if isinstance(x, str) else _shown(x).to_string() for x in sections]
    return "\n\n".join([*parts, *(_wrap(f"Warning: {warning}") for warning in warnings)])


def opening(warnings: Sequence[Notice]) -> list[str]:
    """Return the sentence that a result opens with, if the data refute its premise."""
    refuted = any(notice.code == "refutes_stationarity" for notice in warnings)
    return ["The data refute a stationary process, which these numbers assume."] * refuted


def _wrap(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False)


class Displayed:
    """A result that shows its blocks and warnings, and pickles without what it has cached."""

    warnings: list[Notice]

    def sections(self) -> Sections:
        """What it displays, warnings aside."""
        raise NotImplementedError

    def opened_sections(self) -> Sections:
        """Its sections, after anything that must be said first."""
        return [*opening(self.warnings), *self.sections()]

    def __repr__(self) -> str:
        return as_text(self.opened_sections(), self.warnings)

    def _repr_html_(self) -> str:
        shown = self.opened_sections()
        parts = [
            f"<p>{escape(x)}</p>" if isinstance(x, str) else _shown(x).to_html() for x in shown
        ]
        parts += [f"<p><strong>Warning:</strong> {escape(text)}</p>" for text in self.warnings]
        # The class keeps MathJax away from dollar signs in users' names.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def __getstate__(self) -> dict[str, object]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}  # type: ignore[arg-type]
