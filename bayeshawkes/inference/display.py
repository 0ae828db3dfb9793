"""A heading, tables and warnings as text or as HTML, for the results' own display."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from html import escape

import pandas as pd


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    def cell(column: str, value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        if pd.isna(value):
            return ""
        return format(value, _FORMATS.get(column, ".4g"))

    columns = {name: [cell(name, value) for value in table[name]] for name in table}
    return pd.DataFrame(columns, index=list(table.index))


_FORMATS = {
    **dict.fromkeys(["elpd", "elpd_diff", "dse", "holdout"], ".1f"),
    **dict.fromkeys(["weight", "probability", "pareto_k"], ".2f"),
    "r_hat": ".3f",
    "ess_bulk": ".0f",
}

Blocks = Sequence[str | pd.DataFrame]


def as_text(blocks: Blocks, warnings: Sequence[str]) -> str:
    parts = [_wrap(x) if isinstance(x, str) else _shown(x).to_string() for x in blocks]
    return "\n\n".join([*parts, *(_wrap(f"Warning: {warning}") for warning in warnings)])


def as_html(blocks: Blocks, warnings: Sequence[str]) -> str:
    parts = [f"<p>{escape(x)}</p>" if isinstance(x, str) else _shown(x).to_html() for x in blocks]
    parts += [f"<p><strong>Warning:</strong> {escape(warning)}</p>" for warning in warnings]
    # The class keeps MathJax away from dollar signs in users' names.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _wrap(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False)
