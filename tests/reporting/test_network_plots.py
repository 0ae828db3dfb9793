import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.text import Text

import bayeshawkes as bh
from bayeshawkes.plots.names import short_names

pytestmark = pytest.mark.filterwarnings("ignore:Glyph")
FIRST, SECOND, THIRD = r"$\nope$", "<i>mid", "東京"
PLOTS = [bh.plot_network, bh.plot_branching, bh.plot_kernel_grid]


def drawn(plot, *arguments, **options):
    """What the plot returns, and all its words. Saving fails if a name is read as mathtext."""
    figure = Figure(dpi=30)
    found = plot(*arguments, ax=figure.subplots(), **options)
    figure.savefig(io.BytesIO())
    return found, "\n".join(text.get_text() for text in figure.findobj(Text))


def shafts(ax):
    return sorted((x for x in ax.lines if len(x.get_xdata())), key=lambda x: -x.get_linewidth())


def test_arrows_run_from_source_to_target_as_wide_as_their_ratios(chain):
    ax, _ = drawn(bh.plot_network, chain, min_probability=0.5)
    nodes = [x for x in ax.patches if isinstance(x, Circle)]
    centres = np.array([x.center for x in nodes])
    ends = [
        [chain.types[np.hypot(*(centres - x.get_xydata()[i]).T).argmin()] for i in (0, -1)]
        for x in shafts(ax)
    ]
    assert ends == [[FIRST, SECOND], [SECOND, THIRD]]
    wide, thin = (x.get_linewidth() for x in shafts(ax))
    assert thin / wide == pytest.approx(chain.matrix[THIRD][SECOND] / chain.matrix[SECOND][FIRST])
    hollow = [x.get_facecolor() == (1, 1, 1, 1) for x in nodes]
    assert hollow == [name == "rare" for name in chain.types]


def test_influence_makes_the_head_of_the_chain_largest(chain):
    def largest(size):
        ax, _ = drawn(bh.plot_network, chain, size=size)
        return chain.types[np.argmax([x.radius for x in ax.patches if isinstance(x, Circle)])]

    assert (largest("events"), largest("influence")) == (SECOND, FIRST)


def test_the_matrix_has_sources_in_rows(chain):
    ax, _ = drawn(bh.plot_branching, chain, types=[THIRD, SECOND, FIRST, "rare"])
    cells = ax.images[0].get_array().filled(0)
    expected = np.zeros((4, 4))
    expected[2, 1], expected[1, 0] = 0.8, 0.5
    np.testing.assert_allclose(cells[:3], expected[:3], atol=0.13)
    assert [x.get_x() for x in ax.patches if x.get_hatch()] == [2.5]


def test_a_panel_holds_its_link_s_mass(chain):
    panels, words = drawn(bh.plot_kernel_grid, chain, types=[FIRST, SECOND])
    assert [[bool(x.lines) for x in row] for row in panels] == [[False, True], [False, False]]
    minutes, values = panels[0, 1].lines[0].get_data()
    assert panels[0, 1].get_xlabel() == "lag (minutes)"
    assert np.trapezoid(values, minutes / 60) == pytest.approx(0.8, abs=0.13)
    assert "2 of 4 types; 1 of 2 links are not shown" in words
    assert "the 1 strongest of 2 links" in drawn(bh.plot_kernel_grid, chain, links=1)[1]


@pytest.mark.parametrize(
    "plot, doubt", list(zip(PLOTS, ["50% to 90%", "in doubt", "(70% probable)"], strict=True))
)
def test_doubt_shows_only_where_there_is_some(plot, doubt, chain, shaky):
    sure, unsure = (drawn(plot, x, types=[FIRST, SECOND])[1] for x in (chain, shaky))
    for mark in (doubt, "did not converge"):
        assert mark in unsure and mark not in sure


@pytest.mark.parametrize("plot", PLOTS)
def test_a_network_without_links(plot, unlinked):
    words = drawn(plot, unlinked)[1]
    assert "no fit" in words and FIRST in words and THIRD in words


def test_names_that_are_cut_stay_apart():
    names = [f"the alarm in the {x} hall of the plant" for x in ("north", "south")] + ["a\x1bb"]
    assert [*short_names(names, 10).values()] == ["the al…ant (1)", "the al…ant (2)", "a?b"]


def test_a_gap_factor_by_type_has_each_type_s_levels(chain):
    fit = bh.fit(chain.events, {}, target=SECOND, gap_effect="type", seed=1)
    ax, words = drawn(bh.plot_gap_factor, fit, after=[FIRST, THIRD])
    first, third = (x.get_data().values for x in ax.patches if x.get_label().startswith("after"))
    # With no kernel, the factor stands in for the quick excitation by the first type.
    assert first[1] > 3 * first[-1] and first[1] > 3 * third[1]
    assert "2 of 4 types not shown" in words


def test_a_target_s_intensity_jumps_at_its_source_s_events(chain):
    ax, _ = drawn(bh.plot_intensity, chain.fits[SECOND])
    times, rates = ax.lines[0].get_data()
    before = times.searchsorted(chain.events.of_type(FIRST).times)
    assert np.median(rates[before + 1] - rates[before]) == pytest.approx(8, rel=0.3)
    assert "if the model were true" in drawn(bh.plot_qq, chain.fits[SECOND])[1]


def test_a_forecast_of_one_type_counts_that_type(chain):
    future = bh.forecast(chain, 20, paths=30, seed=1)
    for shown, events in (
        (future, chain.events),
        (future.of_type(THIRD), chain.events.of_type(THIRD)),
    ):
        past = drawn(bh.plot_forecast, shown)[0].lines[0].get_ydata()
        assert past[0] == -np.sum(events.times > events.end - 20)


@pytest.mark.parametrize(
    "plot", [bh.plot_kernel, bh.plot_covariance, bh.plot_ranking, bh.plot_tree]
)
def test_other_plots_name_those_of_a_network(plot, chain):
    for result in (chain, chain.fits[SECOND]):
        with pytest.raises(bh.InputError, match="plot_kernel_grid"):
            plot(result)


def test_refusals_give_the_way_out(chain, summed):
    cases = [(plot, summed, {}, r"bh\.plot_kernel") for plot in PLOTS]
    cases += [(plot, chain.fits[SECOND], {}, "whole network") for plot in PLOTS]
    for plot in (bh.plot_intensity, bh.plot_background, bh.plot_gap_factor, bh.plot_qq):
        cases.append((plot, chain, {}, r"network\.fits\[name\]"))
    cases += [
        (bh.plot_qq, bh.check(replace(chain, targets={})), {}, r"check\[name\]"),
        (bh.plot_network, chain, {"size": "big"}, "influence"),
        (bh.plot_branching, chain, {"types": ["nobody"]}, "no type"),
        (bh.plot_kernel_grid, chain, {"types": []}, "at least one"),
    ]
    for plot, result, options, way in cases:
        with pytest.raises(bh.InputError, match=way):
            plot(result, **options)
