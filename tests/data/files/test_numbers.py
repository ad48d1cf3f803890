"""No character of a number is dropped, or given a doubtful meaning, in silence."""

import numpy as np
import pytest

from .reading import read


def column(*cells):
    """The values that a file with these cells gives, and what its warning said."""
    frame, said = read("date;x\n" + "".join(f"2024-01-{15 + i};{c}\n" for i, c in enumerate(cells)))
    return frame.x.to_numpy(), said


@pytest.mark.parametrize(
    ("cells", "values", "warning"),
    [
        (["950M", "1.2 bn", "$1.3bn", "2 tn", "5mn"], [95e7, 12e8, 13e8, 2e12, 5e6], ""),
        (["1万", "inf"], [1e4, np.inf], ""),
        (["950", "1.2K", "3.5M"], [950, 1200, 35e5], ""),
        (["\uff11\uff12.5", "13"], [12.5, 13], ""),
        (["~", "1.5", "\uff5e"], [np.nan, 1.5, np.nan], "'~', '\uff5e' as missing"),
        (["25 bp", "3 e"], [25, 3], "letters 'bp', 'e'"),
        (["12.4", "12.5B", "12.6"], [12.4, 125e8, 12.6], "'12.5B' in row 3 of x as 12500000000"),
        (["-1.5", "(2.5)"], [-1.5, -2.5], "'(2.5)' in row 3 of x as -2.5"),
    ],
)
def test_marks_are_read_and_doubtful_ones_are_named(cells, values, warning):
    found, said = column(*cells)
    np.testing.assert_array_equal(found, values)
    assert warning in said if warning else not said


@pytest.mark.parametrize(
    ("cells", "mended", "value"),
    [
        (["12.4", "12.5\N{SUPERSCRIPT ONE}", "12.6"], "12.5", 12.5),
        (["124", "125\N{CIRCLED DIGIT TWO}", "126"], "125", 125),
        (["124", "\u207d\u00b9\u207e", "126"], "", np.nan),
        (["950M", "1.2 b", "980M"], "1200000000", 12e8),
        (["3.1", "3.2 bn", "3.3"], "3.2", 3.2),
        (["$4", "$5%", "$6"], "$5", 5),
    ],
)
def test_a_cell_with_two_readings_is_refused_until_it_is_mended(cells, mended, value):
    with pytest.raises(ValueError, match="in row 3") as error:
        column(*cells)
    assert repr(cells[1]) in str(error.value)
    found, said = column(cells[0], mended, cells[2])
    np.testing.assert_equal(found[1], value)
    assert not said


def test_the_pivot_of_stacked_indices_takes_their_closes():
    rows = [f"{code},2019-03-0{day},{day}.5,-.01" for code in (1, 300) for day in (4, 5, 6)]
    assert "values='Clsindex'" in read("\n".join(["Indexcd,Trddt,Clsindex,Retindex", *rows]))[1]
