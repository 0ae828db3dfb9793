import re
from dataclasses import replace

import pytest

import bayeshawkes as bh
from bayeshawkes.selection.steps import Step


def test_the_links_and_the_head_of_the_chain(chain):
    text = bh.explain(chain)
    link = r'"\$\\nope\$" directly triggers (\S+) of "<i>mid" .*? within (\S+) minutes'
    ratio, lag = map(float, re.search(link, text).groups())
    assert (ratio, lag) == (pytest.approx(0.8, abs=0.13), pytest.approx(60 * 0.0693, rel=0.25))
    total = re.search(r'"\$\\nope\$" sets off the most: (\S+) ', text)[1]
    assert float(total) == pytest.approx(0.8 + 0.8 * 0.5, abs=0.25)
    for words in ("and then stops (SQR)", "radius is 0.", 'no fit of "rare"', "hidden common"):
        assert words in text
    assert "No drift or cycle was tried" in text and "1 link was forbidden" in text


def test_doubts_come_first(shaky):
    text = bh.explain(shaky)
    assert text.startswith('The fit of "<i>mid" did not converge')
    assert r'uncertain: "$\nope$" to "<i>mid" (70%)' in text


def test_no_links(unlinked):
    text = bh.explain(unlinked)
    assert "no link by which one triggers another is" in text and "sets off" not in text


def test_a_strong_effect_that_lost_to_another_is_not_called_weak(chain):
    steps = [Step(x, 50, x == "gap factor", "", "", 0, 0) for x in ("gap factor", "drift")]
    targets = chain.targets | {"東京": replace(chain.targets["東京"], tried=steps)}
    text = bh.explain(replace(chain, targets=targets, options=chain.options | {"auto": True}))
    assert 'kept a gap factor for "東京". It also tried a drift, and kept it for no type.' in text
    assert "was tried" not in text


def test_many_warnings_are_cut_short(chain):
    noisy = replace(chain, events=chain.events.replace(notes=[f"note {k}" for k in range(100)]))
    assert bh.explain(noisy).endswith("Note 4. See network.warnings for 95 more.")
