"""The step that ``pm.sample`` gives to the edge of a pulse, or to a delay."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pymc as pm
from pymc.blocking import RaveledVars
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import Competence
from pytensor.graph.traversal import ancestors

#: The width of the first interval. On a log scale it spans over four decades.
_WIDE = 10.0


class EdgeSlice(pm.Slice):
    """A slice step that can jump.

    The likelihood steps up as an edge passes each pair's lag and falls in between, so it has peaks
    at every scale. An interval that is tuned to one peak seldom reaches the next. This one starts
    far wider than the posterior, and as it shrinks it tries points at every distance.
    """

    def astep(self, apoint: RaveledVars) -> tuple[RaveledVars, Any]:
        self.w = np.full(len(apoint.data), _WIDE)
        return super().astep(apoint)

    @staticmethod
    def competence(var: Any, has_grad: bool) -> Competence:
        wanted = getattr(var.tag, "hawkes_edge", False) and not has_grad
        continuous = var.dtype.startswith("float")
        return Competence.IDEAL if wanted and continuous else Competence.INCOMPATIBLE


def claim(edges: Iterable[Any]) -> None:
    """Have ``pm.sample`` give this step to the current model's variables that place the edges."""
    free = pm.modelcontext(None).free_RVs
    for variable in set(ancestors(list(edges), blockers=free)) & set(free):
        variable.tag.hawkes_edge = True


STEP_METHODS.append(EdgeSlice)
