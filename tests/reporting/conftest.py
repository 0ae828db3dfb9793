from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh


@pytest.fixture(scope="session")
def summed():
    """A search on a quick decay plus a delay: 0.25 + 0.4 events, peaking after 1.05 hours."""
    events = bh.simulate(bh.EXP(2, 8) + bh.SNS(0.3, 1.5), 0.3, 2500, seed=1, unit="hour")
    names = ["POISSON", "EXP", "EXP+SNS"]
    return bh.search(events, candidates=names, seed=1, jobs=1, holdout=None, progress=False)


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A marked fit over a cycle, from a file whose names mean something to HTML, TeX and shells."""
    marks = np.linspace(1, 3, 21)
    events = bh.simulate(bh.EXP(0.4, 2), 1, 150, seed=2, marks=marks, mark_effect=0.8)
    path = tmp_path_factory.mktemp("input") / "<i>it's $x$.csv"
    pd.DataFrame({"t": events.times, "<b>size": events.marks}).to_csv(path, index=False)
    events = bh.read_events(
        path, "t", mark="<b>size", unit=r"$\nope$<u>", where=["t > 1"], start=-1
    )
    priors = {"mu": bh.Prior("Gamma", alpha=2.123456, beta=1)}
    return bh.fit(events, "EXP", seed=3, background=bh.Periodic(24, 1), priors=priors), path


@pytest.fixture(scope="session")
def stuck(summed):
    """The search with its choice unconverged, two candidates without fits, and no paper."""
    diagnostics = {name: (r_hat + 1, ess) for name, (r_hat, ess) in summed.best.diagnostics.items()}
    fits = summed.fits | {summed.choice: replace(summed.best, diagnostics=diagnostics)}
    skipped = {"PWL": "failed: <no> luck", "EXP+PWL+SNS": "dropped: far behind"}
    return replace(summed, fits=fits, skipped=skipped, paper=None)
