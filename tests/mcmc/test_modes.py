import numpy as np
import pytest
from scipy import stats

from statsmodels_volext.mcmc.modes import Basins
from statsmodels_volext.mcmc.priors import Prior
from statsmodels_volext.mcmc.proposal import Proposal
from statsmodels_volext.mcmc.target import Transform
from statsmodels_volext.numerics.parameters import Parameter, Space

RNG = np.random.default_rng(0)
OFTEN = RNG.random((4, 1000)) < 0.1
VISITS = {
    "never": np.zeros((4, 1000), bool),
    "too briefly": RNG.random((4, 1000)) < 0.01,
    "once in each chain": np.tile(np.arange(1000) // 100 == 5, (4, 1)),
}


def problems(in_second_mode):
    """Of draws from a posterior with 90% around 0 and 10% around 20."""
    transform = Transform(Space([Parameter("a")]), Prior(["a"], {"a": stats.norm(0, 99)}, None))
    modes = Proposal(np.ones(2), np.array([[0.0], [20.0]]), np.ones((2, 1, 1)), 20.0)
    draws = 20 * in_second_mode + np.random.default_rng(1).normal(size=in_second_mode.shape)
    return Basins(transform, modes, np.array([0.9, 0.1])).problems(draws[:, :, None], ["a"])


def test_independent_draws_from_both_modes_pass():
    assert not problems(OFTEN)


@pytest.mark.parametrize("case", VISITS)
def test_chains_that_seldom_cross_fail(case):
    (problem,) = problems(VISITS[case])
    assert "the mode at a = 20, which has about 10.0% of the posterior" in problem
