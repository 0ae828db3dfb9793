import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayeshawkes as bh
from bayeshawkes.cli import main

TIMES = np.array([0.5, 1, 2, 3, 4.5, 6, 7, 7.5, 9, 10])
SPANS = st.lists(
    st.tuples(st.integers(-2, 21), st.integers(1, 6)).map(lambda x: (x[0] / 2, sum(x) / 2)),
    max_size=3,
)


def is_observed(times, spans):
    return np.array([not any(start <= time < end for start, end in spans) for time in times])


@given(SPANS)
def test_unobserved_events_excite_and_are_not_scored(spans):
    events = bh.Events(TIMES, start=0, end=10, unobserved=spans, resolution=0)
    scored = TIMES[is_observed(TIMES, spans)]
    assert events.times.tolist() == scored.tolist()

    def rate(times):
        lags = np.subtract.outer(times, TIMES)
        return 0.7 + np.where(lags > 0, 0.8 * np.exp(-2 * abs(lags)), 0).sum(axis=1)

    middles = (np.arange(10_000) + 0.5) / 1000
    observed = is_observed(middles, spans)
    assert events.duration == pytest.approx(observed.sum() / 1000)
    expected = np.log(rate(scored)).sum() - rate(middles[observed]).sum() / 1000
    for method in ("fast", "direct"):
        found = bh.log_likelihood(events, bh.EXP(0.8, 2), 0.7, method=method)
        assert found == pytest.approx(expected, abs=1e-4)


@given(SPANS, SPANS)
def test_the_solvers_agree_with_a_gap_factor_a_cycle_and_several_sequences(first, second):
    spans = {"1": first, "2": second}
    events = bh.Events([TIMES, TIMES[::2]], start=0.7, end=10, unobserved=spans, resolution=0)
    model = {"gap_effect": {0.6: 0.5, 1.2: 2}, "background": bh.Periodic(4, coefficients=[1, 0])}
    fast, direct = (
        bh.log_likelihood(events, bh.SQR(0.2, 1.7), 0.7, method=method, **model)
        for method in ("fast", "direct")
    )
    assert fast == pytest.approx(direct, abs=1e-4)


def test_spans_survive_saving_splitting_and_a_change_of_unit():
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(TIMES, "D")
    options = {"types": list("ababababab"), "observed": {"b": ("2024-01-03", "2024-01-11")}}
    events = bh.Events(dates, unit="day", unobserved=[("2024-01-05", "2024-01-07")], **options)
    assert (len(events), len(events.of_type("b"))) == (9, 4)
    assert bh.Events.from_dict(events.to_dict()) == pickle.loads(pickle.dumps(events)) == events
    assert sum(part.duration for part in events.split(0.5)) == pytest.approx(events.duration)
    in_hours = bh.Events(events, unit="hour")
    assert in_hours.of_type("b").duration == pytest.approx(24 * 6)
    assert events.digest != bh.Events(dates, unit="day", **options).digest


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unobserved": (3, 4)}, "pairs of"),
        ({"unobserved": [(4, 3)]}, "must come before"),
        ({"unobserved": [(3, np.nan)]}, "NaN"),
        ({"unobserved": {"x": [(3, 4)]}}, "names the sequence"),
        ({"observed": {"a": (3, 4)}}, "types"),
        ({"observed": {"c": (3, 4)}, "types": list("ababababab")}, "no type"),
    ],
)
def test_bad_spans_are_refused(options, message):
    with pytest.raises(bh.InputError, match=message):
        bh.Events(TIMES, **options)


def test_the_command_line_takes_spans_and_windows(tmp_path, capsys):
    path = tmp_path / "events.csv"
    pd.DataFrame({"time": TIMES, "unit": list("ababababab")}).to_csv(path, index=False)
    flags = ["--type", "unit", "--unobserved", "4", "6.5", "--observed", "b", "2", "10"]
    assert main(["inspect", str(path), *flags]) == 0
    assert "count      8\n" in (shown := capsys.readouterr().out) and "unobserved 1 span" in shown
    events = bh.read_events(path, type="unit", unobserved=[(4, 6.5)], observed={"b": (2, 10)})
    assert events.of_type("b").times.tolist() == [3, 7.5, 10]


def short_sequences():
    rng = np.random.default_rng(1)
    return [np.cumsum(rng.exponential(2, 4)) for _ in range(300)]


@pytest.mark.parametrize("run", [lambda x: bh.fit(x, "EXP"), bh.search])
def test_windows_that_would_bias_the_answer_are_refused(run):
    with pytest.raises(bh.InputError, match="--start and --end.*--end last"):
        run(bh.Events(short_sequences()))


@pytest.mark.parametrize(("start", "count"), [(0, 1200), ("first", 900)])
def test_a_watch_from_or_until_an_event_gives_the_true_rate(start, count):
    events = bh.Events(short_sequences(), start=start, end="last")
    assert len(events) == count and not events.notes
    assert events.rate == pytest.approx(0.5, abs=3 * 0.5 / count**0.5)


def test_a_watch_from_an_event_at_zero_has_an_intensity(decay):
    fit = bh.fit(bh.Events(decay.times - decay.times[0], start="first"), "EXP", seed=1)
    assert np.isfinite(bh.intensity(fit, [fit.events.start, 1.0]).to_numpy()).all()


def test_a_span_outside_the_window_gets_a_note():
    (note,) = bh.Events(TIMES, unobserved=[(20, 30)], resolution=0).notes
    assert "1 unobserved span outside the window" in note


def test_a_type_that_ended_early_scores_nothing_later_and_its_links_are_doubted():
    whole = bh.simulate({("b", "a"): bh.EXP(3, 4)}, {"a": 0.3, "b": 0.8}, 150, seed=1)
    later = np.random.default_rng(1).uniform(150, 400, 75)
    times, types = np.r_[whole.times, later], [*whole.types, *"a" * 75]
    train, test = bh.Events(times, 0, 400, types=types, observed={"b": (0, 150)}).split(0.9)
    network = bh.search_network(train, candidates=["EXP"], auto=False, seed=1, jobs=1)
    assert bh.score(network, test, pointwise=True).loc["b"].tolist() == [0, 0]
    assert [x.values["links"] for x in network.warnings if x.code == "unclear_input"] == [
        ["b to a"]
    ]
