"""
How often the 95% intervals of a t copula DCC cover, in a known model with real shocks.

The design is that of ``tests/covariance/test_coverage_on_real_shocks.py``. The shocks are those of
the fitted copula, with each day's correlation taken out.
"""

import numpy as np
import pandas as pd
import pytest

import statsmodels_volext as vx
from statsmodels_volext.dcc import reference

from ..covariance.test_coverage_on_real_shocks import DATES, ROWS, SAMPLES_OF_EACH_PAIR, covers
from ..known_truth import assert_shares, in_blocks, stock_pairs
from ..optima.random_starts import unwarned
from .test_copula import probabilities, skewed


@pytest.mark.slow
@pytest.mark.parametrize(("block", "stated"), [(1, [0.93, 0.9, 0.97]), (250, [0.88, 0.84, 0.95])])
def test_copula(shared, block, stated):
    rng = np.random.default_rng(0)
    options = {"margins": skewed, "dist": "t", "copula": True}
    covered = []
    with unwarned():
        for pair in stock_pairs(shared):
            truth = vx.DCC(pair, **options).fit()
            x = reference.copula_shocks(probabilities(truth), truth.params["nu"])
            roots = np.linalg.cholesky(truth.conditional_correlation.to_numpy().reshape(-1, 2, 2))
            shocks = np.linalg.solve(roots, x[..., None])[..., 0]
            for _ in range(SAMPLES_OF_EACH_PAIR):
                drawn = in_blocks(shocks, ROWS, block, rng)
                y = truth.model._likelihood.simulate(truth.params.to_numpy(), drawn)
                fit = vx.DCC(pd.DataFrame(y, DATES, pair.columns), **options).fit()
                covered.append(covers(fit, truth, ["a", "b", "nu"]))
    assert_shares(f"A copula's a, b and nu, blocks of {block}", covered, stated)
