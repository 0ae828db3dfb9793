"""Choose the solver that suits some events and their effects."""

from ..effects import Effects
from ..events import Events, TargetType
from .base import BatchedSolver
from .batched import TableSolver
from .cells.solver import CellSolver
from .random_levels import RandomLevelSolver
from .space.solver import SpaceSolver
from .table.cache import TableCache


def table_solver(
    events: Events,
    effects: Effects,
    target_type: TargetType | None = None,
    *,
    cache: TableCache | None = None,
    fixed_effect: bool = False,
    contrast: float = 1.0,
) -> BatchedSolver:
    """Return the solver for places, counts or times. It takes the arguments of `BatchedSolver`."""
    for_times = RandomLevelSolver if effects.background.random_level else TableSolver
    solver = SpaceSolver if effects.space else CellSolver if events.binned else for_times
    return solver(
        events, effects, target_type, cache=cache, fixed_effect=fixed_effect, contrast=contrast
    )
