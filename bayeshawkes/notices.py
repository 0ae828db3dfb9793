"""Warnings as values. A program reads the code and the values of one, and never its words."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

#: The codes of each severity, the gravest first. docs/results.md says what each means.
_CODES = {
    # Numbers of the result are likely to be wrong.
    "wrong": "refutes_stationarity missing_effect not_converged diverged guessed_windows "
    "too_narrow",
    # The data or the model leave something open.
    "doubt": "failed no_model fails_check unexplained_background unclear_effect unclear_kernel "
    "near_instability not_stationary rests_on_prior near_resolution pareto_k excess_ties "
    "clock_change poor_estimate capped unstable extrapolated unusual_b_value "
    "approximate single_wave held_covariates unclear_input other",
    # Something was done that the user may want to know.
    "note": "read_as skipped left_out missing_marks merged spread several_clocks dropped unsampled "
    "empty_days unreported whole_cells no_holdout limited_check widened open_hours",
}
SEVERITIES = {code: severity for severity, codes in _CODES.items() for code in codes.split()}


class Notice(str):
    """A warning: a string that also says what kind of warning it is.

    Attributes
    ----------
    code : str
        Such as "not_converged". It stays the same when the words change.
    severity : {"wrong", "doubt", "note"}
    values : dict
        The numbers and names behind the words. "type" names the type of event that it is about.
    """

    code: str
    values: dict[str, Any]

    def __new__(cls, code: str, text: str, **values: object) -> Notice:
        if code not in SEVERITIES:
            raise ValueError(f"{code!r} is not the code of a notice")
        notice = super().__new__(cls, text)
        notice.code, notice.values = code, values
        return notice

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)

    @property
    def severity(self) -> str:
        """How grave it is."""
        return SEVERITIES[self.code]

    def about(self, name: str) -> Notice:
        """Return the same notice, said of one type of event in a network."""
        return Notice(self.code, f"{name}: {self}", **self.values | {"type": name})

    def to_dict(self) -> dict[str, Any]:
        """Return plain values that JSON can hold."""
        return {"code": self.code, "text": str(self), "values": self.values}

    @classmethod
    def of(cls, given: str | Mapping[str, Any]) -> Notice:
        """Return the notice of `to_dict`'s values. Plain text gets the code "other"."""
        if isinstance(given, Mapping):
            return cls(given["code"], given["text"], **given["values"])
        return given if isinstance(given, Notice) else cls("other", given)


def gravest_first(notices: Iterable[Notice]) -> list[Notice]:
    """Return each notice once, by severity, and otherwise in the order given."""
    return sorted(dict.fromkeys(notices), key=lambda notice: list(_CODES).index(notice.severity))


def without(notices: Iterable[Notice], *codes: str) -> list[Notice]:
    """Return the notices that have none of these codes."""
    return [notice for notice in notices if notice.code not in codes]
