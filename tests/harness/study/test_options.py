"""What the text of an option means."""

from math import inf, pi

import pytest

from d2dbench import InputError
from d2dbench.study.options import option_value


@pytest.mark.parametrize("is_matlab", [False, True])
@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(".5", 0.5), ("5.", 5.0), ("+3", 3), ("-.5e1", -5.0), ("Inf", inf), ("-inf", -inf), ("1/4", 0.25)],
        *[("[1 4 7]", [1, 4, 7]), ("[.1, 1/2]", [0.1, 0.5]), ("[1 2; 3 -4]", [[1, 2], [3, -4]]), ("True", True)],
        *[(text, text) for text in ("fair", "2opt", "models/w1.mat", "../w.mat", "2024-01-05", "007", "v1.2", "e")],
        ('"1/3"', "1/3"),
    ],
)
def test_in_any_language(text, value, is_matlab):
    found = option_value(text, is_matlab=is_matlab)
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("text", "value"),
    [("10^-3", 1e-3), ("2*pi", 2 * pi), ("pi", pi), ("1:3", [1, 2, 3]), ("[0:.5:1 4]", [0, 0.5, 1, 4]), ("'a'", "a")],
)
def test_matlabs_notation_is_worked_out_only_for_matlab(text, value):
    assert option_value(text, is_matlab=True) == value
    assert option_value(text) == text


@pytest.mark.parametrize("text", ["sqrt(2)", "1/0", "[1 two]", "[1 2; 3]", "{1}", "2*n", "9^9^9", "1:1e9", "exit()"])
def test_a_formula_that_is_no_number_does_not_reach_matlab_as_text(text):
    with pytest.raises(InputError, match="no number"):
        option_value(text, is_matlab=True)
