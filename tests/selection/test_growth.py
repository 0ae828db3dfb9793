"""The order of a search's moves, with their evidence scripted."""

import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.inference import Settings
from bayeshawkes.parallel.runner import Runner
from bayeshawkes.selection import trials
from bayeshawkes.selection.growth import Growth
from bayeshawkes.selection.space import ModelSpace
from bayeshawkes.selection.stepwise import Move, stepwise


def grow(monkeypatch, drift_gains, marks=None):
    """Each power law in a sum gains 20 nats, and a drift what is given for their number."""
    events = bh.Events(np.sort(np.random.default_rng(0).uniform(0, 50, 200)), 0, 50, marks=marks)

    def scripted(model, *_):
        terms = model.structure.terms
        evidence = 20 * len(terms) if set(terms) == {("PWL",)} else -50
        gains = {(): 0, ("drift",): drift_gains.get(len(terms), 0)}
        return trials.Trial(
            model, evidence + gains.get(model.additions, -10), np.full(100, 0.5), {}
        )

    monkeypatch.setattr(trials, "try_model", scripted)
    space = ModelSpace(events, Effects.bind(events), None, Settings(1))
    growth = Growth(trials.Trials(space, Runner()), None, 2)
    model = growth.run().model
    assert model.structure.name == "PWL+PWL+PWL"
    return list(model.additions), growth.effects.steps["drift"].gain


def test_an_effect_that_nearly_won_is_tried_again_beside_the_grown_kernel(monkeypatch):
    assert grow(monkeypatch, {2: -2, 3: 15}) == (["drift"], pytest.approx(15))
    assert grow(monkeypatch, {2: -4, 3: 15}) == ([], pytest.approx(-4))


def test_an_effect_is_not_given_up_for_trailing_a_kernel_that_it_was_not_tried_on(monkeypatch):
    # The trial of a mark effect for each term brings the third term, in the drift's first round.
    marks = np.random.default_rng(1).exponential(0.4, 200)
    assert grow(monkeypatch, {2: 5, 3: 5}, marks) == (["drift"], pytest.approx(5))


def test_an_effect_that_a_later_term_makes_needless_is_dropped(monkeypatch):
    assert grow(monkeypatch, {2: 5, 3: 1}) == ([], pytest.approx(1))


def test_the_first_kind_of_move_that_gains_is_made_and_then_its_best_move():
    visited = []

    def steps(*sizes):
        def moves(x):
            visited.append(x)
            return [Move(abs(x - 12) - abs(x + size - 12), x + size) for size in sizes]

        return moves

    assert stepwise(0, steps(3, 5), steps(-1, 1)) == 12
    assert list(dict.fromkeys(visited)) == [0, 5, 10, 13, 12]
