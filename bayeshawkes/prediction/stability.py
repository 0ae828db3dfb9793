"""Whether a fitted process stays stable when its magnitudes follow the Gutenberg-Richter law.

A fit holds its branching ratio below 1 for the observed marks. Larger ones can undo that.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from ..effects import Parameters, all_marks
from ..inference import Fit
from ..notices import Notice
from ..phrases import chance, number
from ..seismology.gutenberg_richter import GutenbergRichter
from ..simulation.history import pick_sequence

#: A forecast is called unstable if this share of its paths is.
_SHARE = 0.05


class Stability:
    """The draws behind a forecast's paths, in the order of those paths."""

    def __init__(self, mixed: list[tuple[Fit, np.ndarray]]) -> None:
        self.largest = float(np.asarray(all_marks(mixed[0][0].events)).max())
        #: For each term of each fit: its paths, its integrals, its mark effects, their reference.
        self.terms = []
        boosts, first = [], 0
        for fit, draws in mixed:
            point, effects = fit.parameters.take(draws), fit.specification.effects
            paths, first = slice(first, first + len(draws)), first + len(draws)
            # A changing branching ratio is taken at its last level.
            last = pick_sequence(fit.events, None)
            (level,) = effects.excitation.levels(np.array([fit.events.end]), last)(point)
            for term, effect in zip(point.kernel.terms, point.mark_effects, strict=True):
                effect = 0.0 if effect is None else effect
                self.terms.append(
                    (paths, level * term.mass(effects.reach), effect, effects.reference)
                )
            boosts.append(
                gap_boost(point, effects.boundaries) if effects.boundaries else np.ones(len(draws))
            )
        self.boosts = np.concatenate(boosts)

    def branching_ratios(self, law: GutenbergRichter) -> np.ndarray:
        """By path, the mean number of children of an event whose magnitude follows the law."""
        ratios = np.zeros(len(law.b))
        for paths, mass, effect, reference in self.terms:
            ratios[paths] += mass * law.take(paths).mean_weight(effect, reference)
        return ratios

    def unstable_share(self, law: GutenbergRichter) -> float:
        return float(np.mean(self.branching_ratios(law) * self.boosts >= 1))

    def warnings(self, law: GutenbergRichter) -> list[Notice]:
        if (share := self.unstable_share(law)) < _SHARE:
            return []
        ratios = self.branching_ratios(law)
        what = "the branching ratio"
        if self.boosts.max() > 1.001:
            what, ratios = f"{what}, times the gap factor's mean in a burst,", ratios * self.boosts
        lower = np.arange(np.ceil(law.maximum * 10) - 1, self.largest * 10, -1) / 10
        stable = (x for x in lower if self.unstable_share(replace(law, maximum=x)) < _SHARE)
        remedy = "no maximum above the largest observed makes it stable, so keep to short horizons"
        if maximum := next(stable, None):
            remedy = (
                f"keep to short horizons, or lower max_magnitude (--max-magnitude) to {maximum:g} "
                "if the region allows no larger event"
            )
        return [
            Notice(
                "unstable",
                "the process is not stable under Gutenberg-Richter magnitudes up to "
                f"{law.maximum:g}: {what} is 1 or more on {chance(share)} of the paths (median "
                f"{number(float(np.median(ratios)), 3)}), where a sequence can keep growing, so "
                f"mean counts and long horizons rest on that maximum; {remedy}",
                share=share,
            )
        ]


def gap_boost(point: Parameters, boundaries: tuple[float, ...]) -> np.ndarray:
    """By draw, the most by which a gap factor multiplies the rate of events, at any steady rate.

    Under a steady intensity r before the factor, gaps have the hazard r * level, and the rate is
    multiplied by 1 / (r * the mean gap). A burst feeds itself once that, times the branching
    ratio, reaches 1. A low first level may still bound the rate, but far above any in the record.
    """
    levels, widths = point.modulator_levels()[:-1], np.diff(boundaries, prepend=0)[:, None]
    boost = np.ones(levels.shape[1])
    for rate in np.geomspace(0.01 / boundaries[-1], 100 / boundaries[0], 100):
        hazards = rate * widths * levels
        reached = np.exp(hazards - np.cumsum(hazards, axis=0))
        within = (reached * rate * widths * special.exprel(-hazards)).sum(axis=0)
        boost = np.maximum(boost, 1 / (within + np.exp(-hazards.sum(axis=0))))
    return boost
