"""The flags that name covariates, and the components on the excitation."""

from collections.abc import Callable

FORMS = "drift, trend, trend=DEGREE, period=LENGTH, by-sequence or covariates"


def covariate_flags(add: Callable[..., object], purpose: str) -> None:
    def names(text: str) -> list[str]:
        return [name.strip() for name in text.split(",") if name.strip()]

    add("--covariates", metavar="FILE", help=purpose)
    add("--covariate-time", metavar="COLUMN", help="its time, if that is not evident")
    add("--covariate-sequence", metavar="COLUMN", help="its sequences (named as the events')")
    add("--covariate-columns", type=names, metavar="A,B,...", help="the columns to use (all)")
    add("--categories", type=names, metavar="A,B,...", help="its numbers that are only codes")
    add("--exposure", metavar="COLUMN", help="its known factor, such as a population or a flow")


def excitation_flags(add: Callable[..., object]) -> None:
    add("--excitation", action="append", metavar="WHAT", help=f"{FORMS}; repeatable")
