"""The coursework studies run to their last table, on the shipped data and on a user's files."""

import importlib
import re
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import statsmodels_volext as vx

EXAMPLES = Path(__file__).parents[1] / "examples"
LAST_TABLES = {
    "drivers": "The winner against GARCH and HAR",
    "sv_midas": "Against squared returns",
    "garch_midas": "Are the weights too rigid?",
    "sv_in_mean": "Comparison",
    "level_shifts": "Five-day losses",
    "realized_covariances": "Frobenius loss against CholVLSTARX",
}
ONE_COLUMN = "--csv mine.csv --prices Close"
INPUTS = {
    "shipped": "",
    "one column": ONE_COLUMN,
    "two assets and a driver": "--csv two.csv --prices nasdaq oil --drivers default_spread",
    "shanghai": "--csv shanghai.csv --prices close",
}


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch, sp500):
    """A folder of a user's files. two.csv is newest first, with a driver once a month."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    sp500.close["2005":"2010"].rename("Close").to_csv("mine.csv")
    prices = np.exp(vx.datasets.load_markets()["2009":"2016"][["nasdaq", "oil"]].cumsum() / 100)
    spread = vx.datasets.load_macro().default_spread.to_timestamp()["2003":"2016"]
    prices.join(spread, how="outer")[::-1].to_csv("two.csv")
    spread.to_csv("macro.csv")


@pytest.fixture
def study(monkeypatch):
    """Makes the Study of a command line."""

    def make(options):
        monkeypatch.setattr(sys, "argv", ["study", *options.split()])
        return importlib.import_module("common").Study("test")

    return make


@pytest.fixture
def remarks():
    return importlib.import_module("remarks")


@pytest.mark.slow
@pytest.mark.filterwarnings("default")  # short chains warn, and so does Shanghai's jump of 1992
@pytest.mark.parametrize("data", INPUTS)
@pytest.mark.parametrize("name", LAST_TABLES)
def test_a_study_runs(name, data, shared, monkeypatch, capsys):
    if data == "shanghai":
        shared("shanghai.csv").to_csv("shanghai.csv")
    monkeypatch.setattr(sys, "argv", [name, "--quick", *INPUTS[data].split()])
    scope = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert LAST_TABLES[name] in printed
    assert len(list(Path("figures").glob("*.png"))) >= 2
    if "race" in scope:
        assert scope["race"].failures.empty
    if name == "drivers":
        assert scope["training"].index[-1] < scope["race"].variance().index[0].start_time


def answers(name):
    """The variables of a study's worked answers, once they have run."""
    return SimpleNamespace(**runpy.run_path(str(EXAMPLES / "answers" / f"{name}.py")))


@pytest.mark.parametrize("name", [*LAST_TABLES, "nowcast"])
def test_every_exercise_has_an_answer(name):
    exercises = (EXAMPLES / f"{name}.py").read_text("utf-8").split("## Exercises")[1]
    worked = (EXAMPLES / "answers" / f"{name}.py").read_text("utf-8")
    assert re.findall(r"# ## (\d)\. ", worked) == re.findall(r"# (\d)\. ", exercises)


@pytest.mark.slow
def test_the_answers_on_drivers_say_what_their_code_finds():
    found = answers("drivers")
    assert found.passed.tolist() == [12, 3, 0]
    assert found.whole.index[0] == found.best == "default_spread"
    assert (found.pvalues.together > found.pvalues.alone).all()
    assert found.by_horizon.idxmin().tolist() == ["GARCH-MIDAS", "HAR"]
    assert found.qlike.sort_values().index.tolist() == ["GARCH-MIDAS", "mean", "GARCH", "HAR"]


@pytest.mark.slow
def test_the_answers_on_garch_midas_say_what_their_code_finds():
    found = answers("garch_midas")
    assert found.delays.theta.round(2).tolist() == [0.79, 0.82]
    assert round(found.linear.params["theta.rv"], 3) == 0.026
    ratio = found.scenarios.doubled / found.scenarios.unchanged
    np.testing.assert_allclose(ratio[:"2019-01"], 1)
    assert ratio.iloc[-1] > 1.5
    assert round(found.change.mean(), 3) == 0.004


@pytest.mark.slow
def test_the_answers_on_sv_midas_say_what_their_code_finds():
    found = answers("sv_midas")
    assert 0 < found.lags.bic.diff().iloc[-1] < 1
    assert np.sign(found.modes.loc["theta.x"]).tolist() == [1, -1]
    assert np.ptp(found.modes.loc["llf"]) < 1
    daily = found.race.losses(found.returns**2).mean()
    assert daily["ASV-MIDAS"] < daily["GARCH-MIDAS"] < daily["SV-MIDAS"]
    assert found.race.losses(found.returns**2, h=22, cumulative=True).mean().idxmin() == "SV"


@pytest.mark.slow
@pytest.mark.filterwarnings("default")  # short chains warn
def test_the_answers_on_sv_in_mean_say_what_their_code_finds():
    found = answers("sv_in_mean")
    assert found.halves.in_mean["SV"].max() < 0 < found.halves.in_mean["GARCH"].min()
    assert found.leverage.lower["leverage"] < 0 < found.leverage.upper["leverage"]
    assert 1 < found.tails.dic["t"] - found.tails.dic["normal"] < 3
    assert found.tails.sigma["t"] < found.tails.sigma["normal"]
    assert round(found.estimates.mean(), 2) == -0.06


@pytest.mark.slow
@pytest.mark.filterwarnings("default")  # short chains warn, and so does the forecast with shifts
def test_the_answers_on_level_shifts_say_what_their_code_finds():
    found = answers("level_shifts")
    assert found.half_lives.estimate.iloc[2] < found.half_lives.estimate["SV"]
    assert found.half_lives.estimate.iloc[3] > found.half_lives.estimate["level shifts"]
    assert found.rare.shift_dates().empty
    assert found.paths.iloc[-1, 1] > 20 * found.paths.iloc[-1, 0]
    assert np.sign(found.slopes.SV).tolist() == [-1, 1, 1, 1]


@pytest.mark.slow
def test_the_answers_on_covariances_say_what_their_code_finds():
    found = answers("realized_covariances")
    assert set(found.orders.idxmin()) == {"logVAR"}
    assert set(found.orders.idxmax()) == {"CholVLSTARX"}
    assert (found.losses.loc["uncorrected"] > found.losses.loc["CholVLSTARX"]).all()
    assert (found.losses.loc["common"] > found.losses.loc["CholVARX"]).all()
    assert found.portfolios.turnover.round(2).tolist()[:2] == [0.72, 0.27]
    assert (found.weights["free"].nasdaq < 0).mean() > 0.5


def paper(monkeypatch, options):
    """The variables of paper.py, once it has run with these options."""
    monkeypatch.setattr(sys, "argv", ["paper", *options.split()])
    return SimpleNamespace(**runpy.run_path(str(EXAMPLES / "paper.py")))


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
def test_the_paper_writes_its_tables_and_figures(monkeypatch, sp500):
    found = paper(monkeypatch, "")
    written = sorted(path.name for path in Path("paper").iterdir())
    manual = (EXAMPLES.parent / "docs" / "examples.md").read_text("utf-8")
    assert [name.split(".")[0] for name in written] == sorted(re.findall(r"`(\d_\w+)[`.]", manual))
    assert "Placebo p-value: default_spread" in Path("paper/2_models.txt").read_text()
    assert {fit.nobs for fit in found.fits.values()} == {len(sp500.loc["2000":])}
    assert sum(fit.nobs for fit in found.halves.values()) == len(sp500.loc["2000":])

    gains = pd.read_csv("paper/6_gains.csv", index_col="days")
    for days in (1, 22, 66):
        happened = (sp500.ret**2).rolling(days).sum()
        errors = found.race.variance(days, cumulative=True).sub(happened, axis=0)
        mse = (errors**2).mean()
        assert gains["R2 on MSE"][days] == round(1 - mse["RV+Index"] / mse["RV"], 3)


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
def test_the_paper_fits_its_sample_to_two_files_and_a_delay(monkeypatch, spread):
    daily = spread["2006":"2010-06"].to_timestamp().resample("D").ffill()
    daily.rename("risk").to_csv("risk.csv")
    options = "--prices mine.csv Close --driver risk.csv risk --delay 2 --format tex --out a/b"
    found = paper(monkeypatch, options)
    # January 2007 would have its 12 lags, and the delay adds two months.
    assert f"{found.returns.index[0]:%Y-%m}" == "2007-03"
    assert f"{found.returns.index[-1]:%Y-%m}" == "2010-08"
    assert found.fits["Index"].lag_weights["risk"].index[0] == 3
    assert {fit.nobs for fit in found.fits.values()} == {len(found.returns)}
    assert r"\toprule" in Path("a/b/5_race.tex").read_text()


def test_the_paper_lists_the_columns_of_a_file_that_lacks_the_one_named(monkeypatch, capsys):
    with pytest.raises(SystemExit):
        paper(monkeypatch, "--prices mine.csv Price")
    assert "mine.csv has no column 'Price'. It has Close" in capsys.readouterr().err


def test_one_column_of_prices_gives_a_table_of_returns_and_no_drivers(study, sp500):
    own = study(ONE_COLUMN)
    expected = 100 * np.diff(np.log(sp500.close["2005":"2010"]))
    np.testing.assert_allclose(own.returns["Close"], expected)
    assert own.drivers.shape[1] == 0


def test_part_months_at_the_ends_are_left_out(study):
    days = study("--start 2000-01-20 --end 2010-06-02").returns.index
    assert (days[0], days[-1]) == (pd.Timestamp("2000-02-01"), pd.Timestamp("2010-05-28"))


def test_drivers_come_from_a_second_file_as_levels_or_growth(study, spread):
    options = "--drivers-csv macro.csv --drivers default_spread --growth default_spread"
    drivers = study(f"{ONE_COLUMN} {options}").drivers.loc["2008-10"]
    now, before = spread["2008-10"], spread["2008-09"]
    np.testing.assert_allclose(drivers, [now, 100 * np.log(now / before)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--csv two.csv --prices Close", "among: nasdaq, oil, default_spread"),
        ("--csv two.csv --prices oil --drivers cpi", "--drivers or --growth, among"),
        ("--csv two.csv --prices oil --drivers nasdaq", "nasdaq changes within"),
        (f"{ONE_COLUMN} --start 2009", "cover 24 months"),
    ],
)
def test_what_a_study_cannot_use_is_named(study, options, message):
    with pytest.raises(SystemExit, match=message):
        study(options)


@pytest.mark.parametrize(
    ("featured", "words"), [("good", "50.0% below"), ("bad", "100.0% above .* Its cost")]
)
def test_the_remark_on_a_race_follows_the_losses(remarks, capsys, featured, words):
    noise = pd.Series(np.random.default_rng(0).exponential(size=200))
    remarks.on_race(pd.DataFrame({"good": noise, "bad": 2 * noise}), featured, "Its cost.")
    assert re.search(words, " ".join(capsys.readouterr().out.split()))
