"""Notes on a p-value show wherever it is printed."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import statsmodels_volext as vx
from statsmodels_volext.base.reporting.hypothesis import HypothesisTest
from statsmodels_volext.base.reporting.summary_frame import SummaryFrame

NOTES = ("It fails if p < 0.5. Details follow.", "Beware.")
BRIEF = "Note: It fails if p < 0.5. Beware. See summary()."
PLAIN = pd.DataFrame({"pvalue": [0.012, 0.345], "nobs": [10, 20]}, ["a", "b"])


@pytest.fixture
def table():
    return SummaryFrame._with_notes(PLAIN, "Tests", NOTES)


def test_a_table_prints_as_a_dataframe_with_the_first_sentence_of_each_note(table):
    assert repr(table) == str(table) == f"{PLAIN!r}\n{BRIEF}"
    assert table._repr_html_() == f"{PLAIN._repr_html_()}\n<p>{BRIEF.replace('<', '&lt;')}</p>"
    assert "Details follow." in table.summary().as_text()
    with pd.option_context("display.notebook_repr_html", False):
        assert table._repr_html_() is None


@pytest.mark.parametrize(
    "derive",
    [
        lambda x: x.round(1),
        lambda x: x.sort_values("pvalue", ascending=False),
        lambda x: x[x.pvalue < 0.05],
        lambda x: x.iloc[:, :1],
        lambda x: x.reset_index().T,
        lambda x: pd.concat({"qlike": x}, axis=1).__finalize__(x).qlike,
    ],
)
def test_a_derived_table_keeps_the_notes(table, derive):
    assert repr(derive(table)) == f"{derive(PLAIN)!r}\n{BRIEF}"
    assert "Details follow." in derive(table).summary().as_text()


def test_a_table_without_notes_prints_and_derives_as_a_plain_one():
    table = SummaryFrame(PLAIN)
    assert repr(table) == repr(PLAIN)
    assert table._repr_html_() == PLAIN._repr_html_()
    assert type(table.round(1)) is pd.DataFrame


def test_exports_hold_only_the_figures(table):
    assert table.to_csv() == PLAIN.to_csv()
    assert table.to_string() == PLAIN.to_string()
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(table)), PLAIN)


def test_a_test_prints_its_notes_and_so_does_a_subclass():
    @dataclass(frozen=True, kw_only=True)
    class Signed(HypothesisTest):
        sign: int

    figures = "title='T', null='none', statistic=1.0, pvalue=0.3, df=1"
    assert repr(HypothesisTest("T", "none", 1.0, 0.3, 1)) == f"HypothesisTest({figures})"
    test = Signed("T", "none", 1.0, 0.3, 1, sign=-1, _notes=NOTES)
    assert repr(test) == f"Signed({figures}, sign=-1)\n{BRIEF}"
    assert "[2] It fails if p < 0.5. Details follow." in test.summary().as_text()


def test_the_confidence_set_prints_its_notes():
    losses = np.random.default_rng(0).random((50, 2))
    assert "\nNote: On squared errors" in repr(vx.evaluation.model_confidence_set(losses, reps=10))
