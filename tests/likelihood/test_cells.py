"""The likelihood of counts, against a plain sum over every cell and against simulation."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_cells import counted, log_probability, masses, some_counts
from scipy import integrate, special, stats

import bayeshawkes as bh
from bayeshawkes.effects import Effects, Parameters
from bayeshawkes.events.cells import binned
from bayeshawkes.likelihood import CellSolver
from bayeshawkes.likelihood.record import block_cuts

#: The lag table's error for each event, as docs/method.md gives it.
TABLE_ERROR = 2e-7
#: That of mixing the sets of weights.
MIXING_ERROR = 5e-5
KERNELS = [
    bh.EXP(0.5, 1.0),
    bh.EXP(40.0, 100.0),
    bh.EXP(0.01, 0.03),
    bh.PWL(0.02, 0.001, 1.2),
    bh.SQR(0.4, 0.3),
    bh.SQR(0.02, 12.2),
    bh.SNS(0.05, 0.2),
    bh.EXP(0.3, 2.0) + bh.SQR(0.01, 4.5),
    bh.PWL(0.2, 1.0, 1.1) * bh.SNS(1.0, 0.11),
    bh.SQR(2.0, 20.3) * bh.LAG(20.1),
    bh.EXP(0.5, 0.2) * bh.LAG(7.7),
    bh.SQR(0.05, 8.0) * bh.LAG(4.0),
]


def by_cell(counts, kernel, background, width, share=0.0, weights=None, factor=1.0):
    """Return the log probability of every cell's count."""
    weights, mass = counts if weights is None else weights, masses(kernel, width, len(counts))
    earlier = np.convolve(weights, np.r_[0, mass[1:]])[: len(counts)]
    starts = (1 - share) * (background + earlier) * factor
    return log_probability(counts, starts, share * counts + (1 - share) * mass[0] * weights)


@pytest.mark.parametrize("kernel", KERNELS, ids=str)
@pytest.mark.parametrize("mean", [0.1, 30])
def test_every_shape_against_the_plain_sum(kernel, mean):
    counts = some_counts(mean=mean)
    found = bh.log_likelihood(counted(counts), kernel, mean, batch_share=0.2)
    expected = by_cell(counts, kernel, mean / 2, 0.5, 0.2).sum()
    assert found == pytest.approx(expected, abs=TABLE_ERROR * counts.sum())


@settings(max_examples=25)
@given(st.integers(0, 1000), st.floats(0.05, 60), st.floats(0, 1), st.floats(0, 0.9))
def test_a_batch_of_pulses_by_block(seed, length, delay, share):
    counts = some_counts(seed, 80)
    events, lengths = binned(counted(counts)), length * np.array([1, 0.5, 1.01])
    kernel = bh.SQR(0.3 / lengths, lengths) * bh.LAG(np.full(3, 0.01 + delay * length / 3))
    draws, cuts = Parameters(np.ones(3), kernel, batch_share=share), block_cuts(events, 4)
    terms = CellSolver(events, Effects.bind(events)).terms(draws, cuts)
    firsts = np.r_[0, np.cumsum(counts).searchsorted(cuts) + 1]
    for draw in range(3):
        each = by_cell(counts, draws.take(draw).kernel, 0.5, 0.5, share)
        assert terms[:, draw] == pytest.approx(np.add.reduceat(each, firsts), abs=1e-5)


def test_fifty_million_events():
    counts = np.random.default_rng(0).poisson(50_000, 1000)
    events = bh.read_events(pd.DataFrame({"day": np.arange(1000), "n": counts}), "day", count="n")
    kernel = bh.PWL(0.05, 3.0, 1.3)
    assert len(events) == counts.sum() and len(events.sequences[0].times) == 1000
    expected = by_cell(counts, kernel, 45_000, 1.0, 0.5).sum()
    assert bh.log_likelihood(events, kernel, 45_000, batch_share=0.5) == pytest.approx(
        expected, abs=0.01
    )


def test_marks_weigh_the_parents_within_their_cell_too():
    counts, kernel = some_counts(), bh.PWL(0.1, 0.3, 1.4)
    marks = np.random.default_rng(1).exponential(size=counts.sum())
    cells = np.repeat(np.arange(len(counts)), counts)
    weights = np.bincount(cells, np.exp(0.6 * marks), len(counts))
    events, options = counted(counts, marks=marks), {"mark_effect": 0.6, "batch_share": 0.1}
    expected = by_cell(counts, kernel, 0.5, 0.5, 0.1, weights).sum()
    assert bh.log_likelihood(events, kernel, 1.0, reference=0, **options) == pytest.approx(
        expected, abs=1e-5
    )
    # A batch mixes a few fixed sets of weights.
    events = binned(events)
    draws = Parameters(np.ones(2), kernel, np.array([0.6, -0.4]), batch_share=0.1)
    terms = CellSolver(events, Effects.bind(events, reference=0)).terms(draws)
    assert terms[0, 0] == pytest.approx(expected, abs=MIXING_ERROR * counts.sum())


def test_history_unobserved_cells_and_a_background():
    counts, kernel = some_counts(), KERNELS[3]
    events = counted(counts, start=5, unobserved=[(20, 31), (60, 60.5)])
    cycle, starts = bh.Periodic(7, coefficients=[0.5, -0.3]), np.arange(150) * 0.5

    def rate(t):
        return 2 * np.exp(0.5 * np.cos(2 * np.pi * t / 7) - 0.3 * np.sin(2 * np.pi * t / 7))

    background = np.array([integrate.quad(rate, x, x + 0.5)[0] for x in starts])
    observed = (starts >= 5) & ~((starts >= 20) & (starts < 31)) & (starts != 60)
    expected = by_cell(counts, kernel, background, 0.5)[observed].sum()
    assert bh.log_likelihood(events, kernel, 2, background=cycle) == pytest.approx(
        expected, abs=1e-5
    )


def test_a_gap_factor_counts_whole_cells():
    counts, kernel = some_counts(mean=0.3), KERNELS[5]
    last = np.maximum.accumulate(np.where(counts > 0, np.arange(150), -1000))
    gaps = np.arange(150) - np.r_[-1000, last[:-1]]
    factor = np.select([gaps <= 2, gaps <= 5], [0.3, 1.7], 1.0)
    found = bh.log_likelihood(counted(counts), kernel, 0.4, gap_effect={1.0: 0.3, 2.7: 1.7})
    assert found == pytest.approx(by_cell(counts, kernel, 0.2, 0.5, factor=factor).sum(), abs=1e-5)


@pytest.mark.parametrize("first_day", ["2024-01-03", "2024-07-03"])
def test_weekdays_follow_the_local_calendar(first_day):
    dates, counts = pd.date_range(first_day, periods=150, tz="Europe/Paris"), some_counts(mean=4)
    events, levels = (
        bh.read_events(pd.DataFrame({"date": dates, "cases": counts})),
        np.arange(1, 8) / 4,
    )
    expected = by_cell(counts, KERNELS[2], 2, 1.0, 0.3, factor=levels[dates.day_of_week]).sum()
    found = bh.log_likelihood(
        events, KERNELS[2], 2, modulator=bh.ByWeekday(levels), batch_share=0.3
    )
    assert found == pytest.approx(expected, abs=1e-5)


def test_another_type_acts_from_the_next_cell():
    a, b = some_counts(1), some_counts(2)
    times = np.r_[np.repeat(np.arange(150), a), np.repeat(np.arange(150), b)] * 0.5
    events = bh.Events(times, 0, 75, types=["a"] * a.sum() + ["b"] * b.sum(), ties="count")
    kernels = {("a", "b"): KERNELS[3], ("b", "b"): KERNELS[0]}
    from_a = np.convolve(a, np.r_[0, masses(KERNELS[3], 0.5, 150)[1:]])[:150]
    expected = stats.poisson.logpmf(a, 0.5).sum() + by_cell(b, KERNELS[0], 0.25 + from_a, 0.5).sum()
    found = bh.log_likelihood(events, kernels, {"a": 1.0, "b": 0.5})
    assert found == pytest.approx(expected, abs=TABLE_ERROR * len(times))


def test_a_type_that_leads_another_acts_within_the_cell_too():
    kernels = {("a", "b"): bh.EXP(0.9, 1.0)}
    exact = bh.simulate(kernels, {"a": 0.3, "b": 0.1}, 1000, seed=0)
    a, b = (np.bincount(exact.of_type(x).times.astype(int), minlength=1000) for x in "ab")
    events = bh.Events(exact.times // 1, 0, 1000, types=exact.types, ties="count")
    from_a = np.convolve(a, masses(kernels["a", "b"], 1.0, 40))[:1000]
    expected = stats.poisson.logpmf(a, 0.3).sum() + stats.poisson.logpmf(b, 0.1 + from_a).sum()
    found = bh.log_likelihood(events, kernels, {"a": 0.3, "b": 0.1})
    assert found == pytest.approx(expected, abs=TABLE_ERROR * len(events))


def test_crowded_cells_have_parents_where_none_were_observed():
    counts, kernel = np.random.default_rng(0).poisson(50, 60), bh.PWL(0.3, 1.0, 1.5)
    seen = np.where((np.arange(60) >= 20) & (np.arange(60) < 24), 0, counts)
    events = binned(counted(seen, 1.0, unobserved=[(20, 24)]))
    parents = np.r_[
        np.full(60, 0.7 * counts[:3].mean()), np.where(seen, seen, counts[16:20].mean())
    ]
    expected = by_cell(np.r_[np.zeros(60), seen], kernel, 20, 1.0, weights=parents)[60:][seen > 0]
    point = Parameters(20.0, kernel, earlier_level=0.7)
    found = CellSolver(events, Effects.bind(events)).terms(point).item()
    assert found == pytest.approx(expected.sum(), abs=TABLE_ERROR * len(events))


def test_a_cell_that_holds_one_event_at_most():
    occupied, kernel = np.minimum(some_counts(mean=0.4), 1), KERNELS[7]
    starts = 0.2 + np.convolve(occupied, np.r_[0, masses(kernel, 0.5, 150)[1:]])[:150]
    expected = stats.bernoulli.logpmf(occupied, -np.expm1(-starts)).sum()
    events = binned(counted(3 * occupied, ties="merge"))
    assert bh.log_likelihood(events, kernel, 0.4) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("kernel", [KERNELS[0], KERNELS[3], KERNELS[5]], ids=str)
def test_bins_of_any_width(kernel):
    rng = np.random.default_rng(0)
    widths = rng.integers(1, 13, 25)
    counts, ends = rng.poisson(0.4 * widths), np.cumsum(widths)
    table = pd.DataFrame({"from": ends - widths, "to": ends, "n": counts})
    bins = np.repeat(np.arange(25), widths)
    lags = np.subtract.outer(np.arange(len(bins)), np.arange(len(bins)))
    between_cells = np.where(lags >= 0, masses(kernel, 1.0, len(bins))[lags], 0)
    members = np.equal.outer(np.arange(25), bins) * 1.0
    between = members @ between_cells @ members.T / widths
    starts = 0.9 * (0.3 * widths + np.tril(between, -1) @ counts)
    expected = log_probability(counts, starts, (0.1 + 0.9 * np.diag(between)) * counts).sum()
    events = bh.read_events(table, "from", until="to", count="n", absent="zero")
    assert bh.log_likelihood(events, kernel, 0.3, batch_share=0.1) == pytest.approx(
        expected, abs=1e-5
    )


@pytest.mark.parametrize("rule", ["count", "merge"])
def test_levels_by_sequence_against_quadrature(rule):
    counts = [some_counts(seed, 40, mean) for seed, mean in enumerate([0.2, 3, 0.02])]
    counts = [np.minimum(own, 1) if rule == "merge" else own for own in counts]
    events = binned(bh.Events([counted(own) for own in counts], ties=rule))
    mass, logs, expected = masses(KERNELS[0], 0.5, 40), np.linspace(-9, 6, 3001), 0.0
    for own in counts:
        starts = 0.4 * np.exp(logs)[:, None] + np.convolve(own, np.r_[0, mass[1:]])[:40]
        each = log_probability(own, starts, mass[0] * own)
        if rule == "merge":
            each = np.where(own, np.log(-np.expm1(-starts)), -starts)
        expected += special.logsumexp(each.sum(axis=1) + stats.norm.logpdf(logs, 0, 0.8), b=0.005)
    found = bh.log_likelihood(events, KERNELS[0], 0.8, background=bh.BySequence(0.8))
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("kernel", [KERNELS[0], bh.PWL(0.1, 0.2, 1.5), bh.SNS(0.2, 1.0)], ids=str)
def test_it_tends_to_the_likelihood_of_times_as_the_cells_shrink(kernel):
    exact, errors = bh.simulate(kernel, 0.5, 200, seed=3), []
    for width in (2.0**-4, 2.0**-10, 2.0**-16, 2.0**-22):
        events = bh.Events(exact.times // width * width, 0, 200, resolution=width, ties="count")
        of_cells = bh.log_likelihood(events, kernel, 0.5) - len(exact) * np.log(width)
        errors.append(abs(of_cells - bh.log_likelihood(exact, kernel, 0.5)))
    assert errors == sorted(errors, reverse=True) and errors[-1] < 1e-4


def test_its_probabilities_add_up_to_one():
    def probability(counts):
        return np.exp(bh.log_likelihood(counted(counts), KERNELS[0], 0.2, batch_share=0.05))

    total = sum(probability(np.array(x)) for x in itertools.product(range(14), repeat=2))
    assert total == pytest.approx(1, abs=1e-4)


def test_its_probabilities_against_a_simulation_in_continuous_time():
    """Simulate 200,000 records of three cells by generations, and count each pattern."""
    rng, records, width = np.random.default_rng(0), 200_000, 0.5
    record = np.repeat(np.arange(records), rng.poisson(0.6 * 3 * width, records))
    times, counts = rng.uniform(0, 3 * width, len(record)), np.zeros((records, 3), int)
    while len(times):
        np.add.at(counts, (record, (times / width).astype(int)), 1)
        parent = np.repeat(np.arange(len(times)), rng.poisson(0.5, len(times)))
        later = times[parent] + rng.exponential(size=len(parent))
        record, times = record[parent][later < 3 * width], later[later < 3 * width]
    for pattern in [(0, 0, 0), (1, 0, 0), (0, 0, 1), (1, 1, 0), (2, 0, 0), (1, 0, 1), (2, 1, 1)]:
        chance = np.exp(bh.log_likelihood(counted(np.array(pattern)), KERNELS[0], 0.6))
        share = np.mean((counts == pattern).all(axis=1))
        # Offspring lie late in their cell, not evenly, which the likelihood leaves out.
        assert chance == pytest.approx(share, rel=0.03, abs=3 * np.sqrt(share / records))
