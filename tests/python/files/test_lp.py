"""The rules of LP files."""

import re

import pytest
from model_files import LP, assert_is_the_sample, edited, row_limits
from numpy import inf
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.filterwarnings("error")

SQUARES = "[ x1^2 + 2 x2^2 + 4 x3^2 ] / 2"
SAME = {
    "short keywords": edited(LP, "Minimize", "MIN", "Subject To", "s.t.", "Bounds", "bound", "End", "END"),
    "other keywords": edited(LP, "Minimize", "minimise", "Subject To", "such  that:"),
    "text on the keywords' lines": edited(LP, "ize\n", "ize", "Subject To\n", "st", "Bounds\n", "Bounds"),
    "no name for the objective": edited(LP, "\n cost:", ""),
    "no spaces": re.sub(r"(?<!Subject) ", "", LP),
    "a token on each line": re.sub(r"(?<!Subject) |(?=\^)|(?<=\^)", "\n", LP.partition("\n")[2]),
    "comments": LP.replace("\n", " \\ End: [ 1,5\n"),
    "products": edited(LP, SQUARES, "[ x1 * x1 + 2 x2*x2 + 4 * x3 ^ 2 ]/2"),
    "no halving": edited(LP, SQUARES, "[ 0.5 x1^2 + x2^2 + 2 x3^2 ]"),
    "several brackets": edited(LP, SQUARES, "[ x1^2 + x2^2 ] / 2 - [ - x2^2 - 4 x3^2 ] / 2 + [ ] / 2"),
    "products that cancel": edited(LP, "x1^2", "x1^2 + x1 * x2 - x2 * x1"),
    "repeated terms": edited(
        LP, "0.5 x1", "x1 + x2 - .5 x1 - x2", "- 4 x2", "- x2 - 3 x2", "32.5", "30 + 2.5"
    ),
    "several signs": edited(LP, "+ x3 =", "- - x3 = - -", "- 4", "+ -4"),
    "a constant on the left": edited(LP, "x3 <= 50", "7 + x3 - 2 <= 55"),
    "other comparisons": edited(LP, "<= 50", "=< 50", "= 13", "== 13", "x2 <= 10", "10 > x2"),
    "lazy constraints": edited(LP, " cap:", "Lazy Constraints\n cap:"),
    "empty sections": edited(LP, "End", "Generals\nBinary\nSemi-Continuous\nSOS\nEnd"),
}


@pytest.mark.parametrize("way", SAME)
def test_other_ways_to_say_the_same(read, way):
    assert_is_the_sample(read("m.lp", SAME[way]))


NAMES = "x[0] x[-1] x[a,b][2] x[a:b] x(1,2) f(a->b) x(1 (1,2) e1 E d2 inflow a.b .a a/b _#!{}@' año 変数"
KEYWORDS = "gen bin end st max bounds free general subject inf Infinity"


@pytest.mark.parametrize("name", [*NAMES.split(), *KEYWORDS.split()])
def test_odd_names(read, name):
    text = edited(LP, "x1 + x2 + x3", "x1 +\n x2 + x3", "cap:", "x2:", "Bounds", " x2 - x1 >= -9\nBounds")
    problem = read("m.lp", text.replace("x2^", "x2 ^").replace("x2", name))
    assert (problem.col_names, problem.row_names[1]) == (["x1", name, "x3"], name)
    assert_array_equal(problem.A.toarray(), [[1, 1, 1], [0.5, 0, 1], [-1, 1, 0]])
    assert (problem.ub[1], problem.w[1]) == (10, 2)


def test_an_index_just_before_the_closing_bracket(read):
    assert_array_equal(read("m.lp", "min\n[2x[0]*x[0]+x[1]*x[1]]/2\nend").w, [2, 1])


def test_a_variable_d_between_two_numbers(read):
    problem = read("m.lp", "min\nst\n 1.5c+2.5d+3e>=1\nend")
    assert (problem.col_names, problem.A.data.tolist()) == (["c", "d", "e"], [1.5, 2.5, 3])


def test_a_variable_called_inf_beside_infinite_limits(read):
    problem = read("m.lp", "min\nst\n inf + 2 x <= inf\nbounds\n -inf <= inf <= 4\n x <= inf\nend")
    assert (problem.col_names, problem.A.data.tolist()) == (["inf", "x"], [1, 2])
    assert_array_equal([problem.lb, problem.ub], [[-inf, 0], [4, inf]])


def test_names_of_rows(read):
    problem = read("m.lp", "st\n x >= 1\n 2 : x >= 2\n a-b: x >= 3\n 2: x >= 4\n x >= 5\nend")
    assert problem.row_names == ["HiGHS_R0", "2", "a-b", "2", "HiGHS_R4"]


@pytest.mark.parametrize(
    ("row", "coefficient", "low", "high"),
    [
        ("-5 <= 2 x <= 10", 2, -5, 10),
        ("c:: 10 >= x + 1\n >= -5", 1, -6, 9),
        ("-inf <= x <= 3", 1, -inf, 3),
        ("x >= -1e30", 1, -inf, inf),
        ("x > 2", 1, 2, inf),
        ("x => 2", 1, 2, inf),
        ("1e1x < 1e+1", 10, -inf, 10),
        ("c: >= -2", 0, -2, inf),
        ("c: 1 >= -2", 0, -3, inf),
        ("0 x = 0", 0, 0, 0),
    ],
)
def test_rows(read, row, coefficient, low, high):
    problem = read("m.lp", f"min\n 0 x\nst\n {row}\nend\n")
    assert_array_equal(problem.A.toarray(), [[coefficient]])
    assert_array_equal(row_limits(problem), [[low], [high]])


@pytest.mark.parametrize(
    ("lines", "lb", "ub"),
    [
        ("x FREE", -inf, inf),
        ("x = -2", -2, -2),
        ("-2 = x", -2, -2),
        ("3 >= x >= -1", -1, 3),
        ("-1 <= x", -1, inf),
        ("- Infinity <= x <= +INF", -inf, inf),
        ("-1e20 <= x <= 1e30", -inf, inf),
        ("x <= -1\n x >= -3", -3, -1),
        ("x <= 1\n x <= 2", 0, 2),
    ],
)
def test_bounds(read, lines, lb, ub):
    problem = read("m.lp", f"min\n 0 x\nbounds {lines}\nend\n")
    assert (problem.lb[0], problem.ub[0]) == (lb, ub)


def test_a_negative_upper_bound_alone(read):
    with pytest.warns(UserWarning, match="line 9: variable 'x2' has a negative upper bound"):
        problem = read("m.lp", edited(LP, "x2 <= 10", "x2 <= -1"))
    assert (problem.lb[1], problem.ub[1]) == (-inf, -1)


def test_a_variable_that_only_has_a_bound(read):
    with pytest.warns(UserWarning, match="line 9: variable 'X2' has a bound, but is in neither"):
        problem = read("m.lp", edited(LP, "x2 <= 10", "X2 <= 10"))
    assert problem.col_names == ["x1", "x2", "x3", "X2"]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("32.5", "32,5", 3, "'32,5' is not a number"),
        ("32.5", "3.2.5", 3, "'3.2.5' is not a number"),
        ("0.5 x1", "0.5D+00 x1", 6, "ambiguous"),
        ("0.5 x1", "1e999 x1", 6, "too large"),
        ("0.5 x1", "inf x1", 6, "infinite"),
        ("0.5 x1", "1e999 + x1", 6, "constant among the terms is infinite"),
        ("0.5 x1", "1e308 x1 + 1e308 x1", 6, "'x1' in row 'cap' is too large"),
        ("0.5 x1", "0.5 (x1 + x2)", 6, "parentheses cannot group"),
        ("0.5 x1", "0.5(x1+x2)", 6, "parentheses cannot group"),
        ("0.5 x1", "0.5 x[a b]", 6, "bracket that is not closed"),
        ("0.5 x1", "x1 * 0.5", 6, "number after its variable"),
        ("0.5 x1", "x1 / 2", 6, "but found '/'"),
        ("x1 + x2", "x1 x2", 5, r"expected \+, - or a comparison, but found 'x2'"),
        ("+ x3 =", "+ =", 5, "expected a variable, but found '='"),
        ("= 13", "= x1", 5, "variables go on the left"),
        ("= 13", "= 13 + x1", 5, "expected a new line"),
        ("= 13", "= 13;", 5, "';'"),
        ("= 13", "= 1 -> x1 = 0", 5, "indicator constraint"),
        ("= 13", "= inf", 5, "infinite limit"),
        (" = 13", "", 6, "begins on line 5 must end .* before 'cap'"),
        (" <= 50", "", 7, "begins on line 6 must end .* before 'Bounds'"),
        ("cap:", "cap: 60 >= x2 >= 1 >= 0\n", 6, "expected a new line"),
        ("cap:", "cap: 1 >=", 6, "both be <=, or both be >="),
        ("cap: 0.5 x1", "cap: 1 <= 0.5\n x1", 7, "unclear whether this line continues"),
        (SQUARES, "x1^2", 3, "in brackets"),
        ("x1^2", "x1^3", 3, "the power 2"),
        ("x1^2", "x1", 3, "only squares and products"),
        ("x1^2", "x1^2 + 1", 3, "expected a variable"),
        ("/ 2", "/ 4", 3, "2 after"),
        (" ] / 2 + 32.5", "", 4, "the rest of"),
        ("+ 4 x3^2", "\n - 4 x3^2\n", 4, "not convex.*'x3'"),
        ("Subject To", "Subject Two", 4, "or a section, but found 'Two'"),
        ("Bounds", "Bounds:", 7, "without a colon"),
        ("Bounds", "Maximize", 7, "second objective"),
        ("x2 <= 10", "x2 <= ten", 9, "expected a number, but found 'ten'"),
        ("x2 <= 10", "x2", 10, "the rest of a bound, but found 'End'"),
        ("x2 <= 10", "x2 fre", 9, "comparison or 'free', but found 'fre'"),
        ("x2 <= 10", "2 x2 <= 10", 9, "expected a comparison"),
        ("x2 <= 10", "x2 <= 10 x3 <= 4", 9, "new line after a bound"),
        ("x2 <= 10", "x2 >= inf", 9, r"lower bound of \+infinity"),
        ("End", "Binaries x2\nEnd", 10, "'x2' is integer"),
        ("End", "Semi-continuous\n x2\nEnd", 11, "'x2' is semi-continuous"),
        ("End", "SOS\n s: S1:: x1:1 x2:2\nEnd", 11, "special ordered sets"),
        ("End", "General Constraints\n g: x1 = ABS ( x2 )\nEnd", 11, "general constraints"),
        ("End", "End\n x3 <= 1", 11, "comes after End"),
        ("Minimize", "min: 2 x1;", 2, "lp_solve's format is not read"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_refusal_gives_the_line_and_the_cause(read, old, new, line, cause):
    with pytest.raises(ValueError, match=f"m.lp: line {line}: .*{cause}"):
        read("m.lp", edited(LP, old, new))
