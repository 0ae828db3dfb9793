import shlex
from dataclasses import replace

import numpy as np

import bayeshawkes as bh
from bayeshawkes.cli import main
from bayeshawkes.reporting.reproduction import reproduction


def with_source(result, source):
    events = result.events.replace(source=source)
    fits = {
        name: replace(fit, specification=replace(fit.specification, events=events))
        for name, fit in result.fits.items()
    }
    return replace(result, fits=fits)


def test_the_command_gives_the_same_draws(awkward, monkeypatch, tmp_path):
    fit, path = awkward
    language, command = reproduction(fit)
    monkeypatch.chdir(path.parent)
    assert not main([*shlex.split(command)[1:], "--out", str(tmp_path / "again.nc")])
    np.testing.assert_array_equal(bh.load(tmp_path / "again.nc").draws["mu"], fit.draws["mu"])
    assert language == "shell"


def test_only_flags_off_their_defaults_appear(summed):
    options = {"time": ["date", "hour"], "dayfirst": False, "time_unit": "s"}
    result = with_source(summed, {"file": "-a.csv", "options": options})
    result = replace(result, options=result.options | {"screen": False})
    assert reproduction(result)[1] == (
        "bayeshawkes search ./-a.csv --time date,hour --monthfirst --time-unit s "
        "--candidates POISSON,EXP,EXP+SNS --no-auto --holdout 0 --no-screen --seed 1"
    )


def test_without_a_file_the_python_call_gives_the_same_draws(summed):
    background = [bh.Profile([0, 500], [1, 2]), bh.Trend(1)]
    priors = {"mu": bh.Prior("Exponential", lam=1 / 3)}
    fit = bh.fit(summed.events, "POISSON", seed=5, background=background, priors=priors)
    language, code = reproduction(fit)
    exec(code, names := {"events": summed.events})
    np.testing.assert_array_equal(names["result"].draws["mu"], fit.draws["mu"])
    assert language == "python"
