import dataclasses
import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bayeshawkes.decomposition import (
    DEFAULT_GRID,
    DEFAULT_QUANTILE,
    Decomposition,
    DirectFit,
    ResidueFit,
    decompose,
)
from bayeshawkes.decomposition.greedy import grow
from bayeshawkes.decomposition.rule import choose_by_likelihood, choose_by_residue
from bayeshawkes.errors import InputError
from bayeshawkes.events import Events
from bayeshawkes.kernels import EXP, PWL, SNS, SQR, Structure
from bayeshawkes.likelihood import log_likelihood
from bayeshawkes.workflow.simulating import simulate

ROOT = Path(__file__).parents[2]
STEPS = ["+EXP", "*EXP", "+PWL", "*PWL", "+SQR", "*SQR", "+SNS", "*SNS"]


@pytest.fixture(scope="module")
def events():
    return simulate(SNS(0.45, 1.5), mu=0.4, end=4000, seed=1)


@pytest.fixture(scope="module")
def result(events):
    return decompose(events, depth=3)


def through_json(result):
    return Decomposition.from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False)))


def test_a_half_sine_is_found_and_beats_the_direct_fits(events, result):
    assert (result.k1, result.residue_choice, result.choice) == ("SNS",) * 3
    np.testing.assert_allclose(result.kernel.parameters, [0.45, 1.5], rtol=0.15)
    direct_sum = log_likelihood(events, result.kernel, result.mu, method="direct")
    assert result.log_likelihood == pytest.approx(direct_sum, abs=0.01)
    assert "The choice is the SNS residue fit" in result.reason and not result.warnings


def test_the_table_holds_every_fit(result):
    table = result.table
    assert list(table) == ["level", "step", "kernel", "residue", "stationarity", "stationary"]
    assert list(table.step) == ["EXP", "PWL", "SQR", "SNS", *STEPS, *STEPS]
    assert list(table.level) == [1] * 4 + [2] * 8 + [3] * 8
    assert list(table.kernel[4:8]) == ["EXP+SNS", "EXP*SNS", "PWL+SNS", "PWL*SNS"]


def test_a_sum_keeps_its_parent_and_a_product_refits(result):
    for parent, fits in zip(result.leaders, result.levels[1:], strict=False):
        for fit in fits:
            assert fit.kernel == Structure.parse(fit.name).kernel(fit.values)
            if fit.step[0] == "+":
                assert set(parent.kernel.terms) <= set(fit.kernel.terms)
                assert fit.residue <= parent.residue + 1e-7
    assert result.levels[1][-1].values["sns_omega"] != result.k1_fit.values["sns_omega"]


def test_results_survive_json_and_pickle(result):
    assert through_json(result) == result == pickle.loads(pickle.dumps(result))
    assert len(repr(result)) < 200
    with pytest.raises(InputError, match="damaged"):
        Decomposition.from_dict(result.to_dict() | {"levels": [[{}]]})


def test_an_infinite_branching_ratio_survives_json(result):
    endless = DirectFit("PWL", PWL(0.1, 0.01, 0.9), 0.1, -5.0, True)
    copy = through_json(dataclasses.replace(result, direct={"PWL": endless}))
    assert copy.direct["PWL"].stationarity == np.inf


@pytest.mark.parametrize(
    ("fits", "expected"),
    [
        ([(1.0, 0.5), (0.84, 0.5)], 0),
        ([(1.0, 0.5), (0.83, 0.5)], 1),
        ([(1.0, 0.5), (0.1, 1.0)], 0),
        ([(1.0, 1.0), (0.99, 0.5)], 1),
        ([(1.0, 1.5), (0.5, 1.0)], None),
        ([(1.0, 0.5), (0.9, 0.5), (0.8, 0.5)], 2),
    ],
)
def test_stationarity_and_eta_decide_between_levels(fits, expected):
    leaders = [ResidueFit("EXP", EXP(ratio, 1.0), 1.0, residue, "EXP") for residue, ratio in fits]
    chosen, _ = choose_by_residue(leaders, eta=1.2)
    assert chosen is (None if expected is None else leaders[expected])


@pytest.mark.parametrize(
    ("value", "p", "expected"), [(-8.0, 2.0, "SQR"), (-9.5, 2.0, "PWL"), (-11.0, 20.0, "EXP")]
)
def test_the_last_step_takes_the_highest_likelihood(value, p, expected):
    direct = {
        "EXP": DirectFit("EXP", EXP(0.5, 1.0), 1.0, -10.0, True),
        "PWL": DirectFit("PWL", PWL(0.5, 1.0, p), 1.0, -9.0, True),
    }
    chosen = ResidueFit("SQR", SQR(0.5, 1.0), 1.0, 0.1, "SQR")
    assert choose_by_likelihood(chosen, value, direct)[0].name == expected


def test_a_leading_power_law_at_its_limit_gives_way_to_exp(result):
    steep = PWL(0.5 * 14.0**14, 14.0, 14.0)
    estimate = dataclasses.replace(result.estimate, values=result.estimate.discretize(steep))
    (fits,), (k1,), remarks = grow(estimate, depth=1)
    assert min(fits, key=lambda fit: fit.residue).name == "PWL"
    assert k1 is fits[0] and "counts as EXP" in remarks[0]


def test_the_time_unit_changes_no_choice(events):
    times = events.times[:600]
    one, other = decompose(times, 20), decompose(times * 86400, 20)
    pd.testing.assert_frame_equal(one.table, other.table, rtol=1e-6)
    assert one.choice == other.choice
    for name, fit in one.direct.items():
        shifted = other.direct[name].log_likelihood + 600 * np.log(86400)
        assert shifted == pytest.approx(fit.log_likelihood, abs=0.01)


def test_an_aftershock_sequence_has_no_stationary_fit():
    dates = pd.read_csv(ROOT / "examples" / "ridgecrest.csv")["time_string"][1:]
    result = decompose(Events(dates, unit="day"), 20, quantile=0.95)
    assert result.residue_choice is None and result.choice == "PWL"
    assert "No level has a stationary" in result.reason and len(result.table) == 12
    assert "maximum likelihood alone" in " ".join(result.warnings)
    assert through_json(result) == result


def test_doubtful_input_is_warned_about():
    times = np.floor(np.random.default_rng(0).uniform(0, 100, 150))
    result = decompose(Events(np.r_[times, 1e7], ties="spread"), depth=1)
    assert result.k2 is None
    for words in ("rounded", "only 151 events", "long gaps"):
        assert words in " ".join(result.warnings)


@pytest.mark.parametrize("options", [{"eta": 0}, {"eta": np.nan}, {"depth": 0}, {"depth": 7}])
def test_bad_options_are_refused(events, options):
    with pytest.raises(InputError, match=next(iter(options))):
        decompose(events, **options)


def test_k1_is_the_right_family_eight_times_in_ten():
    study = runpy.run_path(str(ROOT / "benchmarks" / "paper_recovery.py"))["study"]
    rows = study(runs=5, seed=2024, grids=[DEFAULT_GRID], quantiles=[DEFAULT_QUANTILE])
    assert (rows.truth == rows.k1).mean() >= 0.8


def test_a_kernel_shorter_than_a_step_is_warned_about():
    result = decompose(simulate(EXP(500, 1000), mu=0.5, end=2000, seed=1), 20, depth=1)
    assert "first step" in " ".join(result.warnings)
    assert result.direct["EXP"].values["exp_beta"] == pytest.approx(1000, rel=0.15)
