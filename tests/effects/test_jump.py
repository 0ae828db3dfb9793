"""The effect of docs/contributing.md, as the pattern for the test of a new one."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import bayeshawkes as bh
from bayeshawkes.effects import Component
from bayeshawkes.effects.effect import KINDS

KERNEL = bh.EXP(0.6, 2)


@pytest.fixture
def Jump():
    """The class, as the guide prints it. A real effect would be imported from its own file."""
    guide = (Path(__file__).parents[2] / "docs" / "contributing.md").read_text()
    code = re.search(r"# bayeshawkes/effects/jump.py\n(.*?)```", guide, re.DOTALL)[1]
    names = {"__name__": __name__, "__package__": "bayeshawkes.effects", "__spec__": None}
    exec(code, names)
    yield names["Jump"]
    del KINDS["Jump"]


def test_the_likelihood_is_that_of_quadrature(Jump):
    events = bh.simulate(None, 1, 100, seed=1, background=Jump(40, [1.0]))

    def rate(time):
        return np.exp(1.0 * (time > 40))

    expected = np.log(rate(events.times)).sum() - quad(rate, 0, 100, points=[40])[0]
    found = bh.log_likelihood(events, None, 1, background=Jump(40, [1.0]))
    assert found == pytest.approx(expected, abs=1e-4)


def test_a_fit_finds_the_jump_and_can_be_saved(Jump, tmp_path):
    events = bh.simulate(KERNEL, 0.5, 800, seed=1, background=Jump(400, [1.0]))
    fit = bh.fit(events, "EXP", background=Jump(np.int64(400)), seed=1)
    jump = fit.table.loc["jump[after]"]
    assert abs(jump["mean"] - 1) < 3 * jump.sd < 0.4
    assert "Jump(400)" in bh.explain(fit)
    bh.save(fit, tmp_path / "fit.nc")
    assert bh.load(tmp_path / "fit.nc").specification.effects == fit.specification.effects
    kind = KINDS.pop("Jump")
    with pytest.raises(bh.InputError, match='an effect, "Jump", that this bayeshawkes lacks'):
        bh.load(tmp_path / "fit.nc")
    KINDS["Jump"] = kind


def test_an_effect_that_breaks_the_rules_is_refused():
    @dataclass(frozen=True)
    class Ramp(Component):
        coefficients: tuple = (1.0,)
        size = 1

        def features(self, times, sequence):
            return times[:, None] / 20

    try:
        with pytest.raises(bh.InputError, match="needs a `step`"):
            bh.simulate(None, 1, 100, background=Ramp())
        Ramp.step = 10.0
        with pytest.raises(bh.InputError, match="above its own `ceiling`"):
            bh.simulate(None, 1, 100, seed=1, background=Ramp())
    finally:
        del KINDS["Ramp"]
