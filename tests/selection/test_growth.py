"""The order of a search's moves, with their evidence scripted."""

import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.inference import Settings, plan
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


def grow_a_long_record(monkeypatch, evidence):
    """Return the growth, its leader, and the models tried on all of the events, in their order."""
    monkeypatch.setattr(plan, "LONG_RECORD", 300)
    monkeypatch.setattr(plan, "SCREENING_EVENTS", 100)
    times = np.sort(np.random.default_rng(0).uniform(0, 60, 400))
    events, tried = bh.Events(times, 0, 60, unit="day"), []

    def scripted(model, specification, *_):
        tried.extend([model] * (len(specification.events) == 400))
        return trials.Trial(model, evidence(model), np.full(100, 0.5), {})

    monkeypatch.setattr(trials, "try_model", scripted)
    space = ModelSpace(events, Effects.bind(events), None, Settings(1))
    growth = Growth(trials.Trials(space, Runner()), None, 2)
    return growth, growth.run(), tried


def test_on_a_long_record_later_rounds_stop_at_the_first_effect_that_still_gains(monkeypatch):
    def evidence(model):
        gains = {"drift": 90, "gap factor": 60, "daily cycle": 30}
        if "drift" in model.additions:  # it explains the same as the gap factor
            gains["gap factor"] = 0
        return 50 * (model.structure.name == "PWL") + sum(gains.get(x, -9) for x in model.additions)

    growth, leader, tried = grow_a_long_record(monkeypatch, evidence)
    assert leader.model.additions == ("drift", "daily cycle")
    second_round = [x.additions for x in tried if len(x.additions) == 2]
    assert [*dict.fromkeys(second_round)] == [("drift", "gap factor"), ("drift", "daily cycle")]
    assert growth.effects.steps["gap factor"].gain == pytest.approx(0)
    assert not any(model.structure.delayed for model in tried)


def test_on_a_long_record_only_the_best_delay_of_the_first_part_is_tried_in_full(monkeypatch):
    def evidence(model):
        of_kernels = {"PWL+PWL": 50, "PWL": 20, "PWL+PWL*LAG": 80, "EXP*LAG": 70}
        return of_kernels.get(model.structure.name, 0) - 9 * len(model.added)

    _, leader, tried = grow_a_long_record(monkeypatch, evidence)
    delayed = [model.structure.name for model in tried if model.structure.delayed]
    assert leader.model.structure.name == delayed[0] == "PWL+PWL*LAG"


@pytest.mark.parametrize("screen", [True, False])
def test_kernels_that_trail_on_the_first_part_get_no_trial_on_the_whole(monkeypatch, screen):
    def evidence(model):
        of_effects = sum(90 if name == "drift" else -9 for name in model.additions)
        return {"PWL": 50, "EXP+SQR": 45}.get(model.structure.name, 0) + of_effects

    growth, leader, _ = grow_a_long_record(monkeypatch, evidence)
    kept, others = growth.finalists(leader, screen)
    weighed = {trial.model.structure.name for trial in others}
    assert kept == [leader] and "EXP+SQR" in weighed and ("SQR+SQR" in weighed) != screen
    assert ("50 behind on the first 100 events" in growth.dropped.get("SQR+SQR", "")) == screen


def test_a_delay_is_weighed_against_the_last_kernels_and_kept_only_if_chosen(monkeypatch):
    def evidence(model):
        of_kernels = {"PWL+PWL": 50, "PWL": 20, "PWL+PWL*LAG": 80, "EXP+SQR": 76}
        return of_kernels.get(model.structure.name, 0) - 9 * len(model.added)

    growth, leader, _ = grow_a_long_record(monkeypatch, evidence)
    assert growth.effects.steps["delay"].gain == pytest.approx(30)
    rival = growth.finalists(leader, screen=True)[1][0]
    step = growth.steps(leader, [], leader.model.structure)[0]
    assert (step.effect, step.kept, step.kernel_before) == ("delay", True, "EXP+SQR")
    assert step.gain == pytest.approx(4)
    fitted = trials.Trial(rival.model, 81, rival.ratios, {})
    steps = {x.effect: x for x in growth.steps(leader, [fitted], rival.model.structure)}
    assert not steps["delay"].kept and steps["delay"].gain == pytest.approx(-1)


def test_the_first_kind_of_move_that_gains_is_made_and_then_its_best_move():
    visited = []

    def steps(*sizes):
        def moves(x):
            visited.append(x)
            return [Move(abs(x - 12) - abs(x + size - 12), x + size) for size in sizes]

        return moves

    assert stepwise(0, steps(3, 5), steps(-1, 1)) == 12
    assert list(dict.fromkeys(visited)) == [0, 5, 10, 13, 12]
