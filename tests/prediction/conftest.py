import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.inference import Fit, Settings
from bayeshawkes.kernels import as_kernel
from bayeshawkes.models import Specification


@pytest.fixture(scope="session")
def known():
    """Make a fit whose draws are given, so that its predictions have independent values."""

    def make(events, name, background=None, converged=True, effects=None, **values):
        bound = Effects.bind(events, background, **effects or {})
        specification = Specification.make(events, name, bound)
        posterior = {}
        for key, value in values.items():
            shape = specification.shapes.get(key, ())
            posterior[key] = np.broadcast_to(np.asarray(value, float), (2, 100, *shape)).copy()
        diagnostics = {
            key: (np.array([1.0 if converged else 1.5]), np.array([1e3])) for key in values
        }
        if name != "POISSON":
            posterior["branching_ratio"] = specification.structure.kernel(posterior).branching_ratio
        sampling = {"sampler": "batched"}
        return Fit(
            specification, posterior, diagnostics, as_kernel(None), 0, 0, Settings(1), sampling
        )

    return make


@pytest.fixture(scope="session")
def burst():
    """Events that end in a burst, so that the history matters to what follows."""
    times = np.r_[np.linspace(1, 90, 40), np.linspace(98, 99.9, 25)]
    return bh.Events(times, start=0, end=100, resolution=0, unit="hour")


@pytest.fixture(scope="session")
def catalog():
    """400 dated earthquakes with a b-value of 1, in steps of 0.1 from 3, in a column named mag."""
    rng = np.random.default_rng(0)
    dates = pd.date_range("2020-01-01", periods=400, freq="D", tz="Asia/Tokyo")
    magnitudes = np.round(2.95 + rng.exponential(1 / np.log(10), 400), 1)
    return bh.read_events(
        pd.DataFrame({"time": dates, "mag": magnitudes}), mark="mag", resolution=0
    )
