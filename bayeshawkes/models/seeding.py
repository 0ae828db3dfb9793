"""A model's starting point, from its structure's residue fit or from simpler models."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ..aliases import Draws, Value, Values
from ..kernels import Kernel, Structure
from .pulses import find_pulses, moved_to_pulse
from .specification import Specification


def starting_values(specification: Specification, kernel: Kernel) -> dict[str, Value]:
    """Turn a kernel into values of the free variables, pulled well inside their priors."""
    structure = specification.structure
    draws = specification.draw(np.random.default_rng(0), 400)
    values: dict[str, Value] = {name: np.median(sample, axis=0) for name, sample in draws.items()}
    masses = np.clip(np.nan_to_num([term.branching_ratio for term in kernel.terms]), 0.02, 1)
    ratio = min(masses.sum(), 0.9)
    seeded = {"mu": specification.rate * (1 - ratio), "branching_ratio": ratio}
    for factors, term in zip(structure.layout, kernel.terms, strict=True):
        for factor, base in zip(factors, term.factors, strict=True):
            seeded |= {name: getattr(base, key) for key, name in factor.variables.items()}
    for name in values.keys() & seeded.keys():
        values[name] = np.clip(seeded[name], *np.quantile(draws[name], [0.02, 0.98]))
    if "share" in values:
        values["share"] = masses / masses.sum()
    for name, prior in specification.priors.items():
        limits = specification.limits(name, values)
        low = max(limits.get("lower", -np.inf), prior.lower)
        high = min(limits.get("upper", np.inf), prior.upper)
        if limits and not low < values[name] < high:
            values[name] = (
                min(2 * low, (low + high) / 2) if values[name] <= low else (low + high) / 2
            )
    return values


class Estimate(NamedTuple):
    """A structure, and a value for each free variable of a model that was fitted with it."""

    structure: Structure
    values: Values


def starting_groups(
    specification: Specification,
    estimates: Sequence[Estimate],
    rng: np.random.Generator,
    count: int,
) -> list[dict[str, np.ndarray]]:
    """Return groups of starting points: the estimates of simpler models, with the rest drawn.

    An estimate of the same kernel makes those of others needless. The optimizer starts once from
    each group. In the first, a new term is slight. In the others, if any, it is dominant, which
    reaches the modes that no small step leads to. A delayed kernel also starts from each pulse that
    a scan of the lags finds.
    """
    structure = specification.structure
    if specification.target_type:  # its links were placed one by one, so only effects can be new
        return [
            {name: np.array([x]) for name, x in specification.inside(estimates[0].values).items()}
        ]
    estimates = [x for x in estimates if x.structure == structure] or estimates
    drawn = specification.draw(rng, 2 * count)
    own = {"mu", "branching_ratio", "share", *structure.variables}
    for name in drawn.keys() - own:
        drawn[name][:] = specification.priors[name].median()
    ratios = drawn.get("branching_ratio", np.zeros(2 * count))
    drawn["mu"] = specification.rate * np.where(ratios < 1, 1 - ratios, 0.02)
    batches, dominant = [], []
    for parent, values in estimates:
        for places in _matches(parent, structure):
            inherit = partial(_inherit, specification, drawn, parent, values, places, rng)
            batches.append(inherit(False))
            dominant += [inherit(True)] if 0 < len(parent.terms) < len(structure.terms) else []
    for name in drawn.keys() - own:  # fresh kernels are tried under the fitted effects
        drawn[name] = batches[0][name] if batches else drawn[name]
    groups = [([*batches, drawn], 0), *((dominant, first) for first in (0, 1) if dominant)]
    starts = [
        {
            name: np.concatenate([x[name][first::2][: count // len(some) + 1] for x in some])
            for name in drawn
        }
        for some, first in groups
    ]
    pulses = find_pulses(specification.events) if structure.delayed else []
    return starts + [moved_to_pulse(specification, starts[0], pulse, rng) for pulse in pulses]


def _matches(parent: Structure, structure: Structure) -> list[tuple[int, ...]]:
    """Return the places for a simpler kernel's terms that keep most shapes, and some of each."""
    kept = {}
    for places in permutations(range(len(structure.terms)), len(parent.terms)):
        pairs = zip(parent.terms, places, strict=True)
        shared = [
            (Counter(term) & Counter(structure.terms[place])).total() for term, place in pairs
        ]
        if all(shared):
            kept[places] = sum(shared)
    return [places for places in kept if kept[places] == max(kept.values())]


def _inherit(
    specification: Specification,
    drawn: Draws,
    parent: Structure,
    values: Values,
    places: Sequence[int],
    rng: np.random.Generator,
    dominant: bool,
) -> dict[str, np.ndarray]:
    """Overwrite draws with a parent's values. Its terms become those at `places`."""
    batch = {name: x.copy() for name, x in drawn.items()}
    structure, count = specification.structure, len(batch["mu"])
    for name in (batch.keys() & values.keys()) - {"share", *structure.variables}:
        if batch[name].ndim > 1 and specification.variables[name].dimension == "term":
            # A new term's own effect is tried both like the others' and near none.
            batch[name][:] = np.max(values[name])
            batch[name][slice(1, None, 2) if dominant else slice(None, None, 4)] *= 0.1
            batch[name][:, list(places)] = values[name]
        elif batch[name].ndim == 1:
            batch[name][:] = np.mean(values[name])
        elif len(values[name]) <= batch[name].shape[1]:  # a new covariate comes after the others
            batch[name][:, : len(values[name])] = values[name]
    for term, place in zip(parent.layout, places, strict=True):
        unused = list(structure.layout[place])
        for old in term:
            if new := next((factor for factor in unused if factor.shape is old.shape), None):
                unused.remove(new)
                for parameter, name in new.variables.items():
                    value, least = (
                        values[old.variables[parameter]],
                        specification.priors[name].lower,
                    )
                    batch[name][:] = value if value > least else 1.1 * least
    if "share" in batch and parent.terms:
        low, high = (-0.5, 0.0) if dominant else (-2.5, -0.5)
        shares = 10 ** rng.uniform(low, high, batch["share"].shape)
        shares[:, list(places)] = values.get("share", 1.0)
        batch["share"] = shares / shares.sum(axis=1, keepdims=True)
    if "branching_ratio" in batch and parent != structure:
        # A new factor cuts mass off, and a new term adds some.
        batch["branching_ratio"][1::3] *= rng.uniform(0.5, 1.1, (count + 1) // 3)
        if dominant:
            batch["branching_ratio"][:] = min(values["branching_ratio"], 0.9)
    return batch
