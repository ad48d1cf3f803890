"""The coursework studies run to their last table, on the shipped data and on a user's file."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import statsmodels_volext as vx

EXAMPLES = Path(__file__).parents[1] / "examples"
LAST_TABLES = {
    "sv_midas": "Against squared returns",
    "garch_midas": "Are the weights too rigid?",
    "sv_in_mean": "Comparison",
    "level_shifts": "Five-day losses",
    "realized_covariances": "Portfolios, in percent a month",
}


def run(name, folder, *options):
    command = [sys.executable, EXAMPLES / f"{name}.py", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, encoding="utf-8")


@pytest.fixture
def own_file(tmp_path):
    """Prices, newest first, beside a driver that is given once a month."""
    table = np.exp(vx.datasets.load_markets()["2007":"2016"][["nasdaq", "oil"]].cumsum() / 100)
    spread = vx.datasets.load_macro().default_spread.to_timestamp()["2003":"2016"]
    table.join(spread, how="outer")[::-1].to_csv(tmp_path / "mine.csv")
    return ["--csv", "mine.csv", "--prices", "nasdaq", "oil", "--drivers", "default_spread"]


@pytest.mark.slow
@pytest.mark.parametrize("own", [False, True], ids=["shipped", "own file"])
@pytest.mark.parametrize("name", LAST_TABLES)
def test_a_study_runs(name, own, own_file, tmp_path):
    done = run(name, tmp_path, *own_file * own)
    assert done.returncode == 0, done.stderr
    assert LAST_TABLES[name] in done.stdout
    assert len(list((tmp_path / "figures").glob("*.png"))) >= 2


def test_a_wrong_column_lists_the_right_ones(own_file, tmp_path):
    done = run("sv_midas", tmp_path, *own_file[:3], "Close")
    assert "among: nasdaq, oil, default_spread" in done.stderr
