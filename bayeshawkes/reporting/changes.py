"""How the branching ratio changes over a record, in words."""

import numpy as np

from ..inference import Fit
from ..phrases import chance, roughly_when
from ..prediction.averaging import branching_ratio, centre
from ..prediction.ensemble import Ensemble, best_fit
from ..simulation.history import pick_sequence

#: An interval whose ends differ by more than this factor says next to nothing.
_VAGUE = 30


def changing_ratio(result: Fit | Ensemble) -> list[str]:
    """Say what R(t) is at the end, where it is lowest and highest, and when it changes most."""
    fit = best_fit(result)
    events, specification = fit.events, fit.specification
    if specification.excitation_range is None:
        return []
    index = pick_sequence(events, None)
    own = events.sequences[index]
    starts, lengths, _ = specification.effects.excitation.cells(
        np.array([own.start]), np.array([own.end]), index
    )
    if len(starts) < 2:
        return []
    some = np.unique(np.linspace(0, len(starts) - 1, 2000).astype(int))
    starts, middles = starts[some], (starts + lengths / 2)[some]
    table = branching_ratio(result, middles, sequence=index).reset_index(drop=True)

    levels = centre(table)

    def level(step: int) -> str:
        return (
            f"{levels.iloc[step]:.2f} ({table.low.iloc[step]:.2f} to {table.high.iloc[step]:.2f})"
        )

    def when(time: float) -> str:
        return roughly_when(time, own.end - own.start, events)

    now = f"At the end of the record the branching ratio, R, is {level(-1)}"
    if "above_one" in table:
        now += f", and the probability that it is above 1 is {chance(table.above_one.iloc[-1])}"
    if table.high.iloc[-1] > _VAGUE * table.low.iloc[-1]:
        now += ". The latest events are too few to say more"
    lowest, highest = levels.idxmin(), levels.idxmax()
    found = [
        f"{now}.",
        f"It is lowest around {when(middles[lowest])}, at {level(lowest)}, and highest around "
        f"{when(middles[highest])}, at {level(highest)}.",
    ]
    if table.low[highest] > table.high[lowest]:
        # The change point of least squares, for one level before it and one after.
        means, weights = levels.to_numpy(), np.diff(starts, append=own.end)
        excess = np.cumsum(weights * (means - np.average(means, weights=weights)))[:-1]
        before = np.cumsum(weights)[:-1]
        first = int(np.argmax(excess**2 / (before * (weights.sum() - before)))) + 1
        earlier, later = (
            np.average(means[part], weights=weights[part])
            for part in (slice(first), slice(first, None))
        )
        found.append(
            f"Its largest shift comes at about {when(starts[first])}, from an average of "
            f"{earlier:.2f} before to {later:.2f} after."
        )
    if len(events.sequences) > 1 and "excitation_drift" in fit.draws:
        found.append(f"All {len(events.sequences):,} sequences share that drift.")
    return found
