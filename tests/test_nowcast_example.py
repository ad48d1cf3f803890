"""The study of nowcasts runs on the shipped data and on a user's files."""

import importlib
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(autouse=True)
def levels(tmp_path, monkeypatch):
    """A user's file of levels, with GDP in each quarter's last month and a ragged end."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    months = pd.date_range("2000-01", "2017-02", freq="MS", name="date")
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(len(months), 4)), months)
    output = np.exp(noise[0].cumsum() / 100)
    columns = {
        "GDP": (output * np.exp(noise[1] / 1000))[2::3],
        "output": output[:-1],
        "jobless": (5 + noise[2].cumsum() / 10)[:-2],
        "survey": noise[3],
        "young": output["2012":],
        "ended": output[:"2015"],
    }
    table = pd.DataFrame(columns)
    table.to_csv("levels.csv")
    table.GDP.dropna().to_csv("gdp.csv")
    table.GDP.dropna().diff().to_csv("growth.csv")
    table.GDP.dropna()["2010":].to_csv("short.csv")
    return table


@pytest.fixture
def run(monkeypatch):
    """Runs a script with a command line, and gives its variables."""

    def script(options="", name="nowcast.py"):
        monkeypatch.setattr(sys, "argv", [name, *options.split()])
        return SimpleNamespace(**runpy.run_path(str(EXAMPLES / name)))

    return script


@pytest.fixture
def study(monkeypatch):
    def make(options):
        monkeypatch.setattr(sys, "argv", ["study", *options.split()])
        return importlib.import_module("macro_data").MacroStudy("test")

    return make


@pytest.mark.slow
def test_levels_are_transformed_and_delayed_as_the_study_says(run, levels, capsys):
    found = run("--quick --csv levels.csv --gdp GDP --rates jobless --as-of 2017-02")
    delays = {name: term.delay for name, term in found.terms.items()}
    assert delays == {"output": 1, "jobless": 2, "survey": 0}
    before, now = levels.loc["2010-05":"2010-06"].itertuples()
    expected = [100 * np.log(now.output / before.output), now.jobless - before.jobless, now.survey]
    np.testing.assert_allclose([term.x["2010-06"] for term in found.terms.values()], expected)
    assert found.growth["2010Q2"] == pytest.approx(400 * np.log(now.GDP / levels.GDP["2010-03-01"]))
    assert found.best == "output"
    assert len({model.nobs for model in found.models.values()}) == 1
    assert found.race.failures.empty
    assert "These are revised data" in capsys.readouterr().out
    assert len(list(Path("figures").glob("*.png"))) == 2


def manual_row(rmse):
    """The study's errors as a row of the table in docs/examples.md."""
    cells = [rmse.filter(like=name).map("{:.2f}".format) for name in ("AR", "MIDAS", "Lasso")]
    return " | ".join(", ".join(cell) for cell in cells)


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("data", ["shipped", "ny_fed_indicators.csv"])
def test_the_manual_gives_the_errors_of_the_study(run, shared, data):
    options = ""
    if data != "shipped":
        shared(data).to_csv(data)
        options = f"--csv {data} --gdp GDPC1 --rates UNRATE TCU --as-of 2017-01"
    found = run(options)
    assert found.race.failures.empty
    assert manual_row(found.rmse) in (EXAMPLES.parent / "docs" / "examples.md").read_text("utf-8")


@pytest.mark.slow
def test_the_answers_say_what_their_code_finds(run):
    found = run(name="answers/nowcast.py")
    np.testing.assert_allclose(
        found.late.variance(), found.race.variance()[["MIDAS, k=1", "MIDAS, k=2"]], rtol=1e-6
    )
    assert found.calm.sort_values()[:2].to_dict() == {"MIDAS, k=0": 1.89, "AR": 1.94}
    assert found.by_weights.to_dict() == {"flat": 2.42, "free": 2.53, "almon": 2.52}
    assert found.ahead.tolist()[:3] == [2.47, 2.42, 2.19]


def test_gdp_may_come_from_a_second_file_and_the_month_defaults_to_the_next(study, levels):
    own = study("--csv levels.csv --gdp-csv gdp.csv --gdp GDP --indicators output --rates jobless")
    np.testing.assert_allclose(own.gdp, levels.GDP.dropna())
    assert list(own.levels) == ["output", "jobless"]
    assert own.as_of == pd.Period("2017-02")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "Name columns with --gdp, among: GDP, output"),
        ("--gdp output", "output changes within .* quarterly column"),
        ("--gdp GDP --gdp-csv growth.csv", "level of GDP in every quarter"),
        ("--gdp GDP --gdp-csv short.csv", "has 28 quarters"),
        ("--gdp GDP --rates cpi", "--indicators and --rates, among"),
        ("--gdp GDP --as-of 2016-12", "values for 2017-02"),
    ],
)
def test_what_the_study_cannot_use_is_named(study, options, message):
    with pytest.raises(SystemExit, match=message):
        study(f"--csv levels.csv {options}")
