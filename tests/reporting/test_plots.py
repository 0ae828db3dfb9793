import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from matplotlib.figure import Figure

import bayeshawkes as bh


def drawn(plot, *arguments, **options):
    ax = Figure(dpi=40).subplots()
    assert plot(*arguments, ax=ax, **options) is ax
    ax.figure.savefig(io.BytesIO())
    return ax


def line(ax, label):
    return next(x for x in ax.lines if x.get_label().startswith(label)).get_data()


@pytest.fixture(scope="module")
def poisson(summed):
    return summed.fits["POISSON"]


def test_the_kernel_s_terms_add_up_to_the_true_mass(summed):
    ax = drawn(bh.plot_kernel, summed)
    whole, quick, late = (x.get_ydata() for x in ax.lines[:3])
    np.testing.assert_allclose(quick + late, whole)
    assert np.trapezoid(whole, ax.lines[0].get_xdata()) == pytest.approx(0.65, abs=0.1)
    assert (ax.get_xlabel(), ax.get_xscale()) == ("lag (hours)", "linear")


def test_a_power_law_gets_log_axes():
    fit = bh.fit(bh.simulate(bh.PWL(0.05, 0.01, 1.4), 0.5, 500, seed=1), "PWL", seed=1)
    ax = drawn(bh.plot_kernel, fit)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def test_the_paper_s_results_plot_too(summed):
    estimate = summed.paper.estimate
    for result in (summed.paper, estimate):
        values = line(drawn(bh.plot_kernel, result, log=False), "discretized")[1]
        np.testing.assert_array_equal(values, estimate.values)
    values = line(drawn(bh.plot_covariance, summed), "observed")[1]
    np.testing.assert_array_equal(values, estimate.covariance[1:])


def test_the_ranking_puts_each_residue_in_its_candidate_s_row(summed):
    ax = drawn(bh.plot_ranking, summed)
    rows = [label.get_text() for label in ax.get_yticklabels()]
    bars = {rows[round(bar.get_center()[1])]: bar.get_width() for bar in ax.child_axes[0].patches}
    assert bars["EXP"] == summed.paper.table.set_index("kernel").residue["EXP"].min()
    assert rows == ["EXP+SNS", "EXP", "POISSON"] and "POISSON" not in bars


def test_candidates_without_numbers_keep_their_places(stuck):
    labels = [label.get_text() for label in drawn(bh.plot_ranking, stuck).get_yticklabels()]
    assert {"PWL (failed)", "EXP+SNS (did not converge)"} < set(labels)
    ax = drawn(bh.plot_tree, stuck)
    names = {text.xy: text.get_text().split()[0] for text in ax.texts}
    points = [x.get_xydata() for x in ax.lines if x.get_linestyle() == "-"]
    edges = {names[tuple(xy[-1])]: names[tuple(xy[0])] for xy in points}
    assert edges == {"EXP": "POISSON", "PWL": "POISSON", "EXP+SNS": "EXP", "EXP+PWL+SNS": "EXP+SNS"}


def test_every_plot_of_an_unconverged_fit_says_so(stuck):
    checked, outlook = bh.check(stuck), bh.forecast(stuck, 5, paths=50)
    plots = [(plot, stuck) for plot in (bh.plot_kernel, bh.plot_intensity, bh.plot_background)]
    plots += [(bh.plot_qq, checked), (bh.plot_qq, checked, "gaps"), (bh.plot_forecast, outlook)]
    for plot in plots:
        assert any("did not converge" in text.get_text() for text in drawn(*plot).texts)


def test_poisson_plots_have_known_values(poisson):
    assert not line(drawn(bh.plot_kernel, poisson), "POISSON")[1].any()
    ax = drawn(bh.plot_intensity, poisson, start=10, end=20)
    np.testing.assert_allclose(line(ax, "intensity")[1], poisson.events.rate, rtol=0.02)
    assert ax.get_xlim() == (10, 20) and not ax.texts
    expected, observed = line(drawn(bh.plot_qq, poisson), "observed")
    count = len(poisson.events.gaps)
    assert expected[-1] == pytest.approx(-np.log(1 - 0.5 ** (1 / count)))
    assert observed[-1] == pytest.approx(poisson.mu * poisson.events.gaps.max())


def test_dated_plots_sit_at_the_true_instants(poisson):
    origin = pd.Timestamp("2024-01-01", tz="Asia/Tokyo")
    events = poisson.events.replace(origin=origin)
    fit = replace(poisson, specification=replace(poisson.specification, events=events))
    assert drawn(bh.plot_intensity, fit).get_xlim()[0] == pytest.approx(dates.date2num(origin))
    future = bh.forecast(fit, 100, paths=200, seed=1, widen=False)
    x, y = line(drawn(bh.plot_forecast, future), "median")
    assert pd.Timestamp(x[-1], tz="UTC") == origin + pd.Timedelta(hours=2600)
    assert y[-1] == pytest.approx(100 * events.rate, rel=0.05)


def test_a_fit_has_no_ranking(poisson):
    with pytest.raises(bh.InputError, match="bh.search"):
        bh.plot_ranking(poisson)
