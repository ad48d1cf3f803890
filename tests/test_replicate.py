"""The replication script runs, on tiny designs. docs/validation.md has its real figures."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from replicate import shift_race
from replicate.__main__ import STUDIES, main

from .conftest import SHARED

# A published figure that must be followed by one of ours.
BESIDE = {
    "midas_sp500": "0.7335",
    "midas_shanghai": "0.5102",
    "in_mean": "1.4134",
    "level_shifts": "0.00481",
    "level_shift_race": "-0.27",
    "four_indices": "12782.0000",
}
QUICK = {"level_shifts"}


@pytest.mark.filterwarnings("ignore")  # tiny designs do not converge
@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in STUDIES],
)
def test_a_study_prints_our_figures_beside_the_published(name, shared, capsys):
    shared("nasdaq.csv")  # skips without the folder
    main([str(SHARED), name, "--quick"])
    assert re.search(rf" {re.escape(BESIDE[name])} +-?\d", capsys.readouterr().out)


def test_the_regressions_leave_out_every_sum_that_holds_a_missing_day():
    rng, days = np.random.default_rng(0), pd.bdate_range("2001", periods=200)
    forecasts = pd.DataFrame(rng.uniform(1, 2, (198, 5)), days[2:], ["LS", *shift_race.RIVALS])
    squares = pd.Series(rng.chisquare(1, 200), days).mask(days == days[50])
    sums = squares + squares.shift() + squares.shift(2)
    for every in (1, 5):
        table = shift_race.regressions({3: forecasts}, squares, every)
        x = sm.add_constant(forecasts[["LS", "FIG-Rec"]].iloc[::every])
        expected = sm.OLS(sums[x.index], x, missing="drop").fit().params
        np.testing.assert_allclose(table.loc[(3, "FIG-Rec")].iloc[:3].astype(float), expected)


def test_an_unknown_study_or_folder_is_named(tmp_path, capsys):
    for arguments, cause in [
        ([tmp_path, "mars"], "no study mars"),
        ([tmp_path / "x"], "no folder"),
    ]:
        with pytest.raises(SystemExit):
            main(list(map(str, arguments)))
        assert cause in capsys.readouterr().err
