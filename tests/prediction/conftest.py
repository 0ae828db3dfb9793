import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.inference import Fit, Settings
from bayeshawkes.kernels import as_kernel
from bayeshawkes.models import Specification


@pytest.fixture(scope="session")
def known():
    """Make a fit whose draws are given, so that its predictions have independent values."""

    def make(events, name, background=None, converged=True, gap_effect=False, **values):
        specification = Specification.make(
            events, name, Effects.bind(events, background, gap_effect=gap_effect)
        )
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
