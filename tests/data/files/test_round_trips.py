"""A table written in any ordinary form comes back equal or is refused, and never differs."""

import numpy as np
import pytest

from statsmodels_volext.data.files import bulk

from .forms import random_file
from .reading import read

# What a refusal may ask for, where the file leaves two readings.
REMEDIES = ("dayfirst=", "decimal=", "full years")
# Some short files get the usual reading and a warning that names the other. 07-Dec-08 to 07-Dec-19
# are days or years, and 1987-3 and 1987-4 months or quarters.
DOUBTS = ("If the year is first", "If they are quarters")


@pytest.fixture(
    autouse=True, params=["cell by cell", pytest.param("in bulk", marks=pytest.mark.slow)]
)
def _route(request, monkeypatch):
    if request.param == "in bulk":
        monkeypatch.setattr(bulk, "LEAST_CHARACTERS", 0)


def outcome(seed, least_rows, decimals):
    """Whether a random file is "read", "refused" or "doubted". Anything else fails the test."""
    content, table = random_file(seed, least_rows, decimals)
    try:
        frame, warning = read(content)
    except ValueError as error:
        assert any(remedy in str(error) for remedy in REMEDIES), seed  # noqa: PT017
        return "refused"
    is_doubted = any(doubt in warning for doubt in DOUBTS)
    is_doubted |= len(table) <= 3 and "Found no dates" in warning  # 1969.2 and 1969.3, unnamed
    if is_doubted and list(frame.index) != list(table.index):
        return "doubted"
    assert list(frame.index) == list(table.index), seed
    assert list(frame) == list(table), seed
    np.testing.assert_allclose(frame, table, rtol=1e-15, err_msg=str(seed))
    return "read"


SEEDS = [
    pytest.param(range(100), id="quick"),
    pytest.param(range(100, 10_100), id="many", marks=pytest.mark.slow),
]


@pytest.mark.parametrize("seeds", SEEDS)
def test_an_ordinary_file_is_read_back(seeds):
    outcomes = [outcome(seed, least_rows=32, decimals=[2, 4]) for seed in seeds]
    print({kind: outcomes.count(kind) for kind in set(outcomes)})
    assert "doubted" not in outcomes
    # Two days of hours, such as 09.04.2004 and 10.04.2004, do not show which field is the day.
    assert outcomes.count("refused") < 0.03 * len(seeds)


@pytest.mark.parametrize("seeds", SEEDS)
def test_a_short_or_ambiguous_file_is_read_back_or_refused(seeds):
    outcomes = [outcome(seed, least_rows=2, decimals=[0, 1, 3]) for seed in seeds]
    print({kind: outcomes.count(kind) for kind in set(outcomes)})
    assert outcomes.count("doubted") <= 0.01 * len(seeds)
    assert outcomes.count("read") > 0.7 * len(seeds)


@pytest.mark.parametrize("seed", [251, 653])
def test_quarters_in_an_unnamed_last_column_need_not_start_with_the_first(seed):
    assert outcome(seed, least_rows=32, decimals=[2, 4]) == "read"


def test_months_with_a_gap_do_not_pass_for_years_out_of_order():
    assert outcome(3286, least_rows=2, decimals=[0, 1, 3]) == "read"
