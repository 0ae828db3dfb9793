"""The order of an automatic search's trials, with their evidence scripted."""

import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.inference import Settings
from bayeshawkes.parallel.progress import Progress
from bayeshawkes.selection import trials
from bayeshawkes.selection.growth import Growth
from bayeshawkes.selection.tournament import Tournament


def grow(monkeypatch, drift_gains, marks=None):
    """Each power law in a sum gains 20 nats, and a drift what is given for their number."""
    events = bh.Events(np.sort(np.random.default_rng(0).uniform(0, 50, 200)), 0, 50, marks=marks)
    plain = Effects.bind(events)
    drifting = repr(plain.adding(plain.rivals(events, screen=False)["drift"]))

    def scripted(specification, *_):
        terms = specification.structure.terms
        evidence = 20 * len(terms) if set(terms) == {("PWL",)} else -50
        gains = {repr(plain): 0, drifting: drift_gains.get(len(terms), 0)}
        evidence += gains.get(repr(specification.effects), -10)
        return trials.Trial(specification.structure, evidence, 0.5, {})

    monkeypatch.setattr(trials, "try_model", scripted)
    growth = Growth(Tournament(events, plain, None, Settings(1), None, 1, Progress(False)), None, 2)
    growth.run()
    assert growth.ranked[0].structure.name == "PWL+PWL+PWL"
    return list(growth.kept), growth.steps["drift"].gain


def test_a_rival_that_nearly_won_is_tried_again_beside_the_grown_kernel(monkeypatch):
    assert grow(monkeypatch, {2: -2, 3: 15}) == (["drift"], pytest.approx(15))
    assert grow(monkeypatch, {2: -4, 3: 15}) == ([], pytest.approx(-4))


def test_a_rival_is_not_given_up_for_trailing_a_kernel_that_it_was_not_tried_on(monkeypatch):
    # The trial of a mark effect for each term brings the third term, in the drift's first round.
    marks = np.random.default_rng(1).exponential(0.4, 200)
    assert grow(monkeypatch, {2: 5, 3: 5}, marks) == (["drift"], pytest.approx(5))
