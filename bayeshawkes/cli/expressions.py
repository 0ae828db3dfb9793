"""Read kernels and priors written as in Python. They are parsed, never evaluated."""

import ast
from contextlib import suppress
from typing import Any

from ..aliases import Json
from ..errors import InputError
from ..kernels import SHAPES, Kernel
from ..priors import Prior

_MISREAD = (SyntaxError, ValueError, TypeError, KeyError, AttributeError, RecursionError)


def _call(node: Any) -> tuple[str, list[Any], Json]:
    keywords = {keyword.arg: ast.literal_eval(keyword.value) for keyword in node.keywords}
    return node.func.id, [ast.literal_eval(value) for value in node.args], keywords


def parse_kernel(text: str) -> Kernel | None:
    def build(node: Any) -> Kernel:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Mult):
            left, right = build(node.left), build(node.right)
            return left + right if isinstance(node.op, ast.Add) else left * right
        name, values, keywords = _call(node)
        return SHAPES[name.upper()](*values, **keywords)

    if text.strip().upper() == "POISSON":
        return None
    try:
        return build(ast.parse(text.strip(), mode="eval").body)
    except InputError:
        raise
    except _MISREAD:
        forms = ", ".join(f"{name}({', '.join(shape.names())})" for name, shape in SHAPES.items())
        raise InputError(
            f"cannot read the kernel {text!r}; use POISSON, or {forms} with numbers, "
            "joined by + and *"
        ) from None


def parse_prior(text: str) -> tuple[str, Prior | float]:
    name, _, law = text.partition("=")
    with suppress(ValueError):
        return name.strip(), float(law)
    try:
        family, values, keywords = _call(ast.parse(law.strip(), mode="eval").body)
        return name.strip(), Prior(family, *values, **keywords)
    except InputError:
        raise
    except _MISREAD:
        raise InputError(
            f'cannot read the prior {text!r}; write it as "pwl_p=Uniform(lower=1, upper=3)"'
        ) from None
