"""Each private interface of another library is used in one file. These say when one breaks."""

import re
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numba import njit

import bayeshawkes as bh
from bayeshawkes.compiling import _OptionalCache, by_address, compiled
from bayeshawkes.inference.graph import BatchedGraph

ROOT = Path(bh.__file__).parent
USERS = {
    r"numba\.core|\._cache\b|CompileResultWAP|\.overloads": "compiling.py",
    r"\b_logprob\b": "models/distribution.py",
    r"nfunc_spec|scalar_op|prepare_node": "inference/graph.py",
}


@pytest.mark.parametrize("pattern", USERS)
def test_each_stays_in_its_file(pattern):
    users = [path for path in ROOT.rglob("*.py") if re.search(pattern, path.read_text())]
    assert users == [ROOT / USERS[pattern]]


def double(x):
    return 2 * x


def test_numba_still_keeps_its_cache_where_compiling_py_replaces_it():
    assert type(njit(double)._cache).__name__ == "NullCache"
    assert isinstance(compiled(double)._cache, _OptionalCache)


def test_numba_still_calls_a_function_by_its_address():
    handle = by_address(njit(double), np.zeros(0))
    assert njit(lambda x: handle(x))(np.ones(2)).tolist() == [2, 2]


def test_pymc_still_finds_the_log_density_that_distribution_py_registers(decay):
    with pm.Model():
        events = bh.Hawkes("events", None, 2.0, observed=decay)
    total = pm.logp(events, decay.times).sum().eval(mode="FAST_COMPILE")
    assert total == pytest.approx(len(decay) * np.log(2) - 2 * decay.duration)


@pytest.mark.parametrize(
    "function", [pt.exp, pt.log1p, pt.erfc, pt.gammaln, pt.softplus, pt.cumsum]
)
def test_pytensor_still_names_the_functions_that_graph_py_evaluates(function):
    x, values = pt.dvector(), np.array([[0.2, 1.5], [0.7, 3.0]])
    expected = [function(x).eval({x: row}, mode="FAST_COMPILE") for row in values]
    np.testing.assert_allclose(BatchedGraph([x], [function(x)])(values)[0], expected)
