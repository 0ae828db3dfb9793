"""The step that ``pm.sample`` gives to the cutoff of a pulse, or to a delay."""

from collections.abc import Iterable

import numpy as np
import pymc as pm
from pymc.blocking import RaveledVars
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import Competence
from pytensor.graph.traversal import ancestors

from ..aliases import Value

#: The width of the first interval. On a log scale it spans over four decades.
_WIDE = 10.0


class CutoffSlice(pm.Slice):
    """A slice step that can jump.

    The likelihood steps up as a cutoff passes each pair's lag and falls in between, so it has modes
    at every scale. An interval that is tuned to one mode seldom reaches the next. This one starts
    far wider than the posterior, and as it shrinks it tries points at every distance.
    """

    def astep(self, apoint: RaveledVars) -> tuple[RaveledVars, list[dict[str, object]]]:
        self.w = np.full(len(apoint.data), _WIDE)
        return super().astep(apoint)

    @staticmethod
    def competence(var: Value, has_grad: bool) -> Competence:
        wanted = getattr(var.tag, "hawkes_cutoff", False) and not has_grad
        continuous = var.dtype.startswith("float")
        return Competence.IDEAL if wanted and continuous else Competence.INCOMPATIBLE


def claim(cutoffs: Iterable[Value]) -> None:
    """Have ``pm.sample`` give this step to the current model's variables that place the cutoffs."""
    free = pm.modelcontext(None).free_RVs
    for variable in set(ancestors(list(cutoffs), blockers=free)) & set(free):
        variable.tag.hawkes_cutoff = True


STEP_METHODS.append(CutoffSlice)
