import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes.events import as_modelled


def test_repeated_rows_do_not_become_the_kernel(inputs):
    fit = bh.fit(bh.read_events(inputs / "duplicated_rows.txt"), "EXP", seed=1)
    assert np.mean(fit.draws["branching_ratio"]) == pytest.approx(0.4, abs=0.05)
    assert np.mean(fit.draws["batch_share"]) == pytest.approx(
        fit.events.ties / len(fit.events), abs=0.02
    )
    merged = bh.read_events(inputs / "duplicated_rows.txt", ties="merge")
    assert (len(merged), merged.ties) == (456, 0)


@pytest.mark.parametrize(
    ("name", "simultaneous"),
    [
        ("types/lobster_amzn.csv.gz", True),
        ("mtgox_2013-04-20_trades.csv", False),
        ("retweets_niwa.csv", False),
        ("houston_2010_robbery.csv", False),
    ],
)
def test_real_ties(data, name, simultaneous):
    events = as_modelled(bh.read_events(data / name))
    assert events.binned != simultaneous
    assert any("duplicates" in note for note in events.notes) == simultaneous
