from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes.notices import Notice
from bayeshawkes.selection.tournament import dropped


@pytest.fixture(scope="session")
def summed():
    """A search on a quick decay plus a delay: 0.25 + 0.4 events, peaking after 1.05 hours."""
    events = bh.simulate(bh.EXP(2, 8) + bh.SNS(0.3, 1.5), 0.3, 2500, seed=1, unit="hour")
    names = ["POISSON", "EXP", "EXP+SNS"]
    return bh.search(
        events, auto=False, candidates=names, seed=1, jobs=1, holdout=None, progress=False
    )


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
    skipped = {"PWL": Notice("failed", "failed: <no> luck"), "EXP+PWL+SNS": dropped("far behind")}
    return replace(summed, fits=fits, skipped=skipped, paper=None)


@pytest.fixture(scope="session")
def chain():
    """Three types in a chain, of ratios 0.8 and 0.5, whose names mean something to HTML and TeX.

    A fourth has too few events.
    """
    first, second, third = r"$\nope$", "<i>mid", "東京"
    kernels = {(first, second): bh.EXP(8, 10), (second, third): bh.SQR(1, 0.5)}
    events = bh.simulate(kernels, {first: 1, second: 0.3, third: 0.3}, 400, seed=1)
    labels = np.array(events.type_names, object)[events.type_codes]
    times, labels = [*events.times, 100, 200, 300], [*labels, *["rare"] * 3]
    events = bh.Events(times, types=labels, unit="hour")
    options = {"candidates": ["EXP", "SQR"], "forbid": [(third, first)], "progress": False}
    return bh.search_network(events, auto=False, seed=1, jobs=1, link_probability=0.05, **options)


@pytest.fixture(scope="session")
def shaky(chain):
    """That network with "<i>mid" unconverged, and its link only 70% probable."""
    target = chain.targets["<i>mid"]
    diagnostics = {name: (r_hat + 1, ess) for name, (r_hat, ess) in target.fit.diagnostics.items()}
    verdict = replace(target.verdicts[r"$\nope$"], probability=0.7)
    target = replace(
        target,
        fit=replace(target.fit, diagnostics=diagnostics),
        verdicts=target.verdicts | {r"$\nope$": verdict},
    )
    return replace(chain, targets=chain.targets | {"<i>mid": target})


@pytest.fixture(scope="session")
def unlinked(chain):
    """That network with only its first type fitted, which nothing triggers."""
    skipped = dict.fromkeys(chain.types[1:], Notice("failed", "failed: no luck"))
    return replace(chain, targets={r"$\nope$": chain.targets[r"$\nope$"]}, skipped=skipped)
