"""Expected values follow MATLAB's rules of precedence, spacing and indexing, worked by hand."""

import math

import numpy as np
import pytest

from bineq_env.errors import InputError
from bineq_env.formats.matpower.script import read_script

START = "a = [1 2 3; 4 5 6]; v = [7 8 9]; b = 2;\n"


def value_of_x(text):
    return read_script(START + text, "case.m")[1]["x"].numbers()


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 + 2 * 3 - 8 / 4 / 2", [[6]]),
        ("[-2^2, 2^3^2, 2^-1, 2*-b, 5--3, -b^-2]", [[-4, 64, 0.5, -4, 8, -0.25]]),
        ("[1 -2]", [[1, -2]]),
        ("[1 - 2]", [[-1]]),
        ("[1-2 +3]", [[-1, 3]]),
        ("[b -b, b - b, b- b, (b -b), b * -b]", [[2, -2, 0, 0, 0, -4]]),
        ("[b (1) v(3 -1)]", [[2, 1, 8]]),
        ("[1 ... it's continued\n -b]", [[1, -2]]),
        ("[12/sqrt(9) 1.5d1 .5 1.\n 1 2 3 4]", [[4, 15, 0.5, 1], [1, 2, 3, 4]]),
        ("[6./[2 3], 2.^[1 2]]", [[3, 2, 2, 4]]),
        ("sin(acos(0.8)) * pi", [[0.6 * math.pi]]),
        ("1 / 0", [[math.inf]]),
        ("a * v'; % it's a product", [[50], [122]]),
        ("a .* v", [[7, 16, 27], [28, 40, 54]]),
        ("a(end, [end 1])", [[6, 4]]),
        ("a(:, 2:end)", [[2, 3], [5, 6]]),
        ("[v(end) v(end, 1) a(1, v(end) - 7) a(abs(end), 1)]", [[9, 7, 2, 4]]),
        ("v(:)", [[7], [8], [9]]),
        ("[1:b+1, 5:-2:1, 3:1]", [[1, 2, 3, 5, 3, 1]]),
        ("[a; v; []]", [[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
        ("ones(size(a, 1), 1) * [b zeros(1, 2)]", [[2, 0, 0], [2, 0, 0]]),
    ],
)
def test_an_expression(expression, expected):
    np.testing.assert_allclose(value_of_x(f"x = {expression}"), np.array(expected, dtype=float), strict=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x = a; a(1, 1) = 0;", [[1, 2, 3], [4, 5, 6]]),
        ("x = a; x(:, [1 3]) = x(:, [3 1]);", [[3, 2, 1], [6, 5, 4]]),
        ("x = a; x(:, 2) = [8 9]; x(1, :) = 0;", [[0, 0, 0], [4, 9, 6]]),
        ("x = v; x([3 2 1]) = x;", [[9, 8, 7]]),
        ("pi = 3; x = pi;", [[3]]),
        ("s = []; s.k = 4; x = s.k;", [[4]]),
        ("[A, B, ~, ~, ~, ~, ~, ~, ~, ~, ...\n C, D] = idx_brch; x = [A B C D];", [[1, 2, 11, 14]]),
        ("define_constants\nx = [PD ANGMAX RAMP_10 NCOST];", [[3, 13, 18, 4]]),
    ],
)
def test_statements_run_in_order(text, expected):
    assert value_of_x(text).tolist() == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = system('ls');", "uses 'system', which is neither assigned above nor a function"),
        ("x = a(:, PD);", "uses 'PD'"),
        ("x = 1 2;", "is not understood from '2;'"),
        ("x = a > 1;", "is not understood from '> 1;'"),
        ("x = 2i;", "is not understood"),
        ("x = 1e;", "is not understood"),
        ("x = [1 2d];", "is not understood"),
        ("x = (1 +", "is not complete"),
        ("x(1) = 2;", "is not an assignment"),
        ("for k = 1:2", "is not an assignment"),
        ("x = sqrt(-1);", "not a real number"),
        ("x = (-8)^(1/3);", "not a real number"),
        ("x = 2^-1^2;", "no parentheses"),
        ("x = 1 / v;", "only `./` is read"),
        ("x = a^2;", "only `.^` is read"),
        ("x = a * a;", "2 x 3 and 2 x 3, which do not fit"),
        ("x = [a v];", "sizes do not fit"),
        ("x = a(2);", "does not give a row and a column"),
        ("x = a(0, 1);", "has 0 where a whole number"),
        ("x = a(1.5, 1);", "has 1.5 where a whole number"),
        ("x = 0:0.1:1;", "single whole numbers"),
        ("a(3, 1) = 1;", "uses row 3 of a matrix of 2 x 3"),
        ("a(:, :) = v;", "puts a matrix of 1 x 3 in a place of 2 x 3"),
        ("a(1, :) = [];", "puts a matrix of 0 x 0"),
        ("s.k = 1; s = 2;", "both for a value and for a struct"),
        ("t = '5'; x = t * 2;", "holds text"),
        ("Inf = 5;", "another meaning"),
        ("x = 1:1e300;", "limit of 5,000,000 cells"),
        ("x = zeros(1e6);", "limit of 5,000,000 cells"),
        ("x = (1:1e5)' + (1:1e5);", "limit of 5,000,000 cells"),
        ("x = a(ones(1, 1e5), ones(1, 1e5));", "limit of 5,000,000 cells"),
        ("x = ones(1000) * ones(1000);", "limit of 50,000,000 computed cells"),
        pytest.param("x = " + "(" * 1000, "limit of 32 levels", id="nesting"),
        pytest.param("x = " + "-" * 300_000 + "1", "limit of 200,000 names", id="steps"),
    ],
)
def test_what_is_not_read_is_refused_with_its_line(text, cause):
    with pytest.raises(InputError, match=r"case\.m, line 2: the statement") as error:
        value_of_x(text)
    assert cause in str(error.value)
