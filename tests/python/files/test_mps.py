"""The rules of MPS and QPS files, in free and in fixed format."""

import pytest
from model_files import FIXED, MPS, SQUARES, assert_is_the_sample, edited, row_limits
from numpy import inf
from numpy.testing import assert_array_equal

import normsol

pytestmark = pytest.mark.filterwarnings("error")


def card(kind="", name="", key="", value="", second_key="", second_value=""):
    """A line in the columns of fixed format."""
    return f" {kind:2} {name:8}  {key:8}  {value:>12}   {second_key:8}  {second_value:>12}".rstrip() + "\n"


def fixed_with(*lines):
    return edited(FIXED, "ENDATA\n", "".join(lines) + "ENDATA\n")


SAME = {
    "keywords in lower case": MPS.lower(),
    "data in the first column": edited(MPS, "\n ", "\n", "rhs", "RHS"),
    "everything indented": edited(MPS, "\n", "\n  "),
    "no NAME": edited(MPS, "NAME small\n", ""),
    "no names of sets": edited(MPS, " rhs ", " ", " bound ", " "),
    "a set named late": edited(MPS, "rhs total", "total"),
    "a Fortran exponent": edited(MPS, "0.5", "0.05D+01", "13", "+1.3d1"),
    "dollar comments": edited(
        MPS, "cap 0.5", "cap 0.5 $ half 1", " L cap", " L cap $limit", "RHS", "RHS $ sides\n$ more"
    ),
    "a comment for coefficients": edited(MPS, " x2 cost", " x2 $ the second\n x2 cost"),
    "a blank name that continues": edited(MPS, " x1 cap", " " * 14 + "cap"),
    "a column that comes back": edited(MPS, " x1 cap 0.5\n", "", "RHS", " x1 cap 0.5\nRHS"),
    "a second free row": edited(MPS, " L cap", " L cap\n N other", "cap 0.5", "cap 0.5 other 7"),
    "OBJNAME": edited(MPS, "ROWS", "OBJNAME\n cost\nROWS\n N other", "cap 0.5", "cap 0.5 other 7"),
    "OBJNAME on one line": edited(MPS, "ROWS", "OBJNAME cost\nROWS\n N other"),
    "OBJSENSE": edited(MPS, "ROWS", "OBJSENSE\n MIN\nROWS"),
    "an empty OBJSENSE": edited(MPS, "ROWS", "OBJSENSE\nROWS"),
    "LAZYCONS": edited(MPS, " L cap", "LAZYCONS\n L cap"),
    "QMATRIX": edited(MPS, "QUADOBJ", "QMATRIX\n x1 x2 0\n x2 x1 0"),
    "QSECTION": edited(MPS, "QUADOBJ", "QSECTION cost"),
    "squares after ENDATA": edited(MPS, "QUADOBJ", "ENDATA\nQUADOBJ"),
    "squares under a second NAME": edited(MPS, "QUADOBJ", "ENDATA\nNAME small\nQMATRIX"),
    "empty sections": edited(MPS, "BOUNDS", "RANGES\nSOS\nBOUNDS"),
    "markers around nothing": edited(MPS, "RHS", " m 'MARKER' 'INTORG'\n m 'MARKER' 'INTEND'\nRHS"),
    "a value said twice": edited(MPS, "cap 50", "cap 50 cap 50", "x2 10", "x2 10\n UP bound x2 10"),
}


@pytest.mark.parametrize("way", SAME)
def test_other_ways_to_say_the_same(read, way):
    assert_is_the_sample(read("m.mps", SAME[way]))


@pytest.mark.parametrize("name", ["$x", "RHS", "NAME", "1", "x'", "*x", "N" * 300])
def test_odd_names(read, name):
    problem = read("m.mps", MPS.replace("x2", name).replace("cap", name + "2"))
    assert (problem.col_names[1], problem.row_names[1]) == (name, name + "2")
    assert (problem.ub[1], problem.w[1], problem.row_ub[1], problem.A.nnz) == (10, 2, 50, 5)


@pytest.mark.parametrize(
    ("lines", "lb", "ub"),
    [
        ("UP b x -1", -inf, -1),
        ("UP b x 0", 0, 0),
        ("UP b x -1,LO b x -3", -3, -1),
        ("LO b x 0,UP b x -1", 0, -1),
        ("FX b x -2", -2, -2),
        ("MI b x", -inf, inf),
        ("MI b x,UP b x 4", -inf, 4),
        ("LO b x 1,PL b x", 1, inf),
        ("FR b x,LO b x 1", 1, inf),
        ("FR x", -inf, inf),
        ("FR x 0", -inf, inf),
        ("fr b x 0", -inf, inf),
        ("LO b x -1e30,UP b x 1e20", -inf, inf),
        ("LO b x -Infinity,UP b x 9e19", -inf, 9e19),
    ],
)
def test_bounds(read, lines, lb, ub):
    bounds = "".join(f" {line}\n" for line in lines.split(","))
    problem = read("m.mps", f"ROWS\n E r\nCOLUMNS\n x r 1\nBOUNDS\n{bounds}ENDATA\n")
    assert (problem.lb[0], problem.ub[0]) == (lb, ub)


@pytest.mark.parametrize("ranges_first", [False, True])
@pytest.mark.parametrize(
    ("kind", "width", "limits"),
    [
        ("G", 2, (5, 7)),
        ("G", -2, (5, 7)),
        ("L", 2, (3, 5)),
        ("L", -2, (3, 5)),
        ("E", 2, (5, 7)),
        ("E", -2, (3, 5)),
        ("L", 0, (5, 5)),
        ("E", -1e30, (-inf, 5)),
    ],
)
def test_ranges(read, kind, width, limits, ranges_first):
    sections = ["RHS\n s r 5\n", f"RANGES\n s r {width}\n"][:: -1 if ranges_first else 1]
    problem = read("m.mps", f"ROWS\n {kind} r\nCOLUMNS\n x r 1\n{''.join(sections)}ENDATA\n")
    assert_array_equal(row_limits(problem), [[limit] for limit in limits])


@pytest.mark.parametrize(
    "sense",
    ["OBJSENSE MAXIMIZE", "OBJSENSE\n    MAX", "OBJSENSE\nMAX", "OBJSEN\n maximise", "OBJSENSE    MAX"],
)
def test_a_maximum_with_spaces_in_names(read, sense):
    squares = "QUADOBJ\n", card("", "COL 1", "COL 1", -2), card("", "COL 2", "COL 2", -4)
    with pytest.warns(UserWarning, match="maximises"):
        problem = read("m.mps", edited(fixed_with(*squares), "ROWS", f"{sense}\nROWS"))
    assert_array_equal(problem.w, [2, 4])


SAME_IN_FIXED = {
    "a Fortran exponent": edited(FIXED, "    5.0", "0.5D+01"),
    "a blank name that continues": edited(FIXED, "    COL 2 ", card("", "COL 2", "COST", 0) + " " * 10),
    "blank names of sets": edited(FIXED, "    RHS ", " " * 8, "    RANGE ", " " * 10),
    "spaces in names of sets": edited(FIXED, "    RHS  ", "    RHS 1"),
    "dollar comments": edited(FIXED, " 2.0", " 2.0   $ two", " G  MY ROW", " G  MY ROW    $ mine"),
    "two pairs": edited(FIXED, card("", "COL 1", "MY ROW", 1.0), card("", "COL 1", "COST", 0, "MY ROW", 1)),
    "a number wider than its field": edited(FIXED, " 2.0", " 2.000000000000e+00"),
    "OBJNAME": edited(FIXED, "ROWS\n", "OBJNAME\n    MY COST\nROWS\n N  MY COST\n"),
    "padded to 80 columns": "".join(f"{line:80}\n" for line in FIXED.splitlines()),
}


@pytest.mark.parametrize("way", SAME_IN_FIXED)
def test_other_ways_to_say_the_same_in_fixed_format(read, way):
    problem = read("m.mps", SAME_IN_FIXED[way])
    assert (problem.row_names, problem.col_names) == (["MY ROW"], ["COL 1", "COL 2"])
    assert_array_equal(problem.A.toarray(), [[1, 2]])
    assert_array_equal([problem.row_lb, problem.row_ub], [[5], [8]])


@pytest.mark.parametrize(
    ("encoding", "padded"),
    [("cp1252", "CAFÉ    "), ("utf-8", "CAFÉ    "), ("utf-8", "CAFÉ   "), ("utf-8", "C $1    ")],
    ids=["cp1252", "padded by characters", "padded by bytes", "dollar"],
)
def test_unusual_characters_in_fixed_format(read, encoding, padded):
    text = edited(fixed_with("BOUNDS\n", card("UP", "", "COL 2", 4)), "COL 2   ", padded)
    problem = read("m.mps", text.encode(encoding), encoding=encoding)
    assert problem.col_names == ["COL 1", padded.strip()]
    assert_array_equal([*problem.A.toarray(), problem.ub], [[1, 2], [inf, 4]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            edited(MPS, "QUADOBJ", " UP b2 x1 1\n UP b2 x3 1\nQUADOBJ"),
            "line 19: BOUNDS has a second set, 'b2'",
        ),
        (edited(MPS, "BOUNDS", " r2 total 1\n cap 1\nBOUNDS"), "line 16: RHS has a second set, 'r2'"),
        ("Our model\nof May\n" + MPS, "line 1: the text before ROWS is ignored"),
        (MPS + "Sent on Friday\nby post\n", "line 24: the text after ENDATA is ignored"),
        (MPS + FIXED, "line 25: a second model follows"),
        (
            edited(MPS, "x3 cap 1", "x3 cap 1 cup 2", "cap 50", "cap 50 cup 1"),
            "line 12: the row 'cup' is not in",
        ),
        (edited(MPS, "BOUNDS", "RANGES\n r cup 1\nBOUNDS"), "line 17: the row 'cup' is not in"),
        (
            edited(MPS, "x3 cap 1", "x3 cap 1 cap 7"),
            "line 12: .*'x3' in row 'cap' was already given on line 12",
        ),
        (
            edited(MPS, "RHS", " x1 total 2 cap 3\nRHS"),
            "line 13: .*'x1' in row 'total' was already .* line 8",
        ),
        (edited(MPS, "cap 0.5", "cap 0.5 cost 2"), "line 9: the cost of variable 'x1' was already .* line 8"),
        (edited(MPS, "x3 x3 4", "x3 x3 1\n x3 x3 3"), "line 23: the square of .* line 22. They add up"),
        (edited(MPS, "cap 50", "cap 50 total 14"), "line 15: .*'total' in RHS was already given on line 14"),
        (edited(MPS, "x2 10", "x2 10\n FR bound x2"), "line 19: the upper bound of .*'x2' was already .* 18"),
        (edited(MPS, " L cap", " L cap\n N cost"), "line 7: two rows have the same name, 'cost'"),
    ],
    ids=lambda value: value if value.startswith("line") else "",
)
def test_what_is_left_out_is_reported_once(read, text, message):
    with pytest.warns(UserWarning, match=message) as caught:
        assert_is_the_sample(read("m.mps", text))
    assert len(caught) == 1


def test_the_second_row_of_a_name_stays_empty(read):
    with pytest.warns(UserWarning, match="same name, 'cap'"):
        problem = read("m.mps", edited(MPS, " L cap", " L cap\n G cap"))
    assert_array_equal(problem.A.toarray(), [[1, 1, 1], [0.5, 0, 1], [0, 0, 0]])
    assert normsol.solve(problem).x == pytest.approx([2, 6, 5])


def test_only_the_first_set_of_ranges_counts(read):
    with pytest.warns(UserWarning, match="RANGES has a second set"):
        assert read("m.mps", fixed_with(card("", "WIDER", "MY ROW", 9))).row_ub[0] == 8


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("x3 cap", "x3 CAP", 12, "which has 'cap': letter case matters"),
        ("bound x2", "bound x9", 18, "the column 'x9' is not in the COLUMNS section"),
        ("x2 x2", "x9 x9", 21, "the column 'x9' is not in"),
        ("x2 x2", "x2 x9", 21, "the column 'x9' is not in"),
        (" L cap", " X cap", 6, "N, E, L or G, not 'X'"),
        ("UP bound x2 10", "XX bound x2 10", 18, "type must be"),
        ("UP bound x2 10", "LO bound x2 1e30", 18, r"lower bound of \+infinity"),
        ("x2 10", "x2 -inf", 18, "upper bound of -infinity"),
        ("total 13", "total 1e30", 14, "'total' has an infinite limit"),
        ("cap 0.5", "cap 1e999", 9, "too large"),
        ("cap 0.5", "cap nan", 9, "'nan' is not a number"),
        ("cap 0.5", "cap 0x1g", 9, "'0x1g' is not a number"),
        ("cap 0.5", "cap", 9, "expected a name, and then"),
        ("x1 cap 0.5", "cap 0.5", 9, "expected a name, and then"),
        ("cap 0.5", "cap 0 .5", 9, "expected a name, and then"),
        ("COLUMNS", "COLUMNS\n" + " " * 14 + "cap 1", 8, "none before it to continue"),
        ("x3 c", "x\x013 c", 11, r"'x\\x013' has a control character"),
        (" x2 cost", " m 'MARKER' 'INTORG'\n x2 cost", 11, "'x2' is integer"),
        (" x2 cost", " m 'MARKER' 'SOSORG'\n x2 cost", 10, "marker must be"),
        ("BOUNDS", "BOUND", 16, "'BOUND' is not a section"),
        ("ROWS", "OBJSENSE\n BEST\nROWS", 4, "MIN or MAX, not 'BEST'"),
        ("ROWS", "OBJNAME\nROWS", 4, "OBJNAME has no value"),
        ("ROWS", "OBJSENSE MAX\n MIN\nROWS", 4, "expected a section"),
        ("ROWS", "OBJNAME cap\nROWS", 8, "no N row of that name"),
        ("RHS", "OBJNAME cost\nRHS", 13, "OBJNAME must come before COLUMNS"),
        ("QUADOBJ", "QSECTION cap", 20, "quadratic constraint"),
        ("QUADOBJ", "QCMATRIX cap", 20, "quadratic constraint"),
        (SQUARES, "SOS\n S1 SOS s 1\n", 20, "special ordered sets"),
        ("BOUNDS", "ENDATA\nBOUNDS", 17, "BOUNDS comes after ENDATA"),
        (SQUARES + "ENDATA", "ENDATA\n" + SQUARES.rstrip(), 23, "cut off"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_refusal_gives_the_line_and_the_cause(read, old, new, line, cause):
    with pytest.raises(ValueError, match=f"m.mps: line {line}: .*{cause}"):
        read("m.mps", edited(MPS, old, new))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (edited(FIXED, " 5.0", "13,5"), 9, "'13,5' is not a number; write a decimal point"),
        (edited(FIXED, "5.0", "abc"), 9, "'abc' is not a number"),
        (edited(FIXED, "5.0", "5 0"), 9, "columns of fixed format, since line 4"),
        (edited(FIXED, "    COL 2", "  COL 2"), 7, "columns of fixed format, since line 4"),
        (edited(FIXED, " N  COST", " N COST"), 4, "only in fixed format, which line 3 is not in"),
        (fixed_with("BOUNDS\n", card("BV", "B", "COL 1")), 13, "'COL 1' is integer"),
        (fixed_with("BOUNDS\n", card("UI", "B", "COL 1", 3)), 13, "'COL 1' is integer"),
        (fixed_with("BOUNDS\n", card("LI", "B", "COL 1", 3)), 13, "'COL 1' is integer"),
        (fixed_with("BOUNDS\n", card("SC", "B", "COL 1", 3)), 13, "'COL 1' is semi-continuous"),
        (fixed_with("BOUNDS\n", card("UP", "B", "COL 3", 3)), 13, "'COL 3' is not in"),
        (fixed_with("BOUNDS\n", card("UP", "B", "COL 1")), 13, "a column's name and a number"),
    ],
    ids=lambda value: str(value) if len(str(value)) < 60 else "",
)
def test_fixed_format_is_as_strict(read, text, line, cause):
    with pytest.raises(ValueError, match=f"m.mps: line {line}: .*{cause}"):
        read("m.mps", text)


def test_crossed_bounds_are_left_for_the_solver_to_name(read):
    problem = read("m.mps", edited(MPS, "QUADOBJ", " LO bound x1 3\nQUADOBJ"))
    with pytest.raises(ValueError, match="x1"):
        normsol.solve(problem)
