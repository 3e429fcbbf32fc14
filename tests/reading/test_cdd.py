"""Polytopes in cdd's formats."""

import random
import shutil
import subprocess

import pytest

from psdlab.matrices.reading import parse_matrix
from psdlab.support.notices import Notice

SQUARE = "0 1 0\n0 0 1\n1 -1 0\n1 0 -1\n"
SQUARE_SLACKS = [[0, 0, 1, 1]] * 4


def cdd(kind, size, rows, before="", after=""):
    return f"* a comment\nname\n{kind}-representation\n{before}begin\n {size}\n{rows}end\n{after}"


def sorted_rows(matrix):
    return [sorted(row) for row in matrix.exact.tolist()]


@pytest.mark.parametrize(
    "text",
    [
        cdd("H", "4 3 integer", SQUARE, after="incidence\nmaximize\n 0 1 1\n"),
        cdd("H", "5 3 rational", SQUARE + "7/2 -1\n -1\n").replace("\n", "\r\n"),
        cdd("V", "5 3 real", "1 0 0\n1 1. 0\n1 0.5 0.5\n1 1 1\n1 0 1\n"),
        cdd("V", "***** 3 rational", "1 0 0\n1 1 0\n1 1 1\n1 0 1\n"),
        cdd("H", "2 3 integer", "1 -1 0\n1 0 -1\n", before="nonnegative\n"),
    ],
)
def test_a_square_has_its_slack_matrix(text):
    matrix = parse_matrix(text)
    assert sorted_rows(matrix) == SQUARE_SLACKS
    assert sorted(matrix.polytope.vertices.tolist()) == [[0, 0], [0, 1], [1, 0], [1, 1]]


def test_linearity_marks_equations():
    rows = "0 1 0 0\n0 0 1 0\n0 0 0 1\n1 -1 -1 -1\n"
    assert parse_matrix(cdd("H", "4 4 integer", rows)).shape == (4, 4)
    triangle = parse_matrix(cdd("H", "4 4 integer", rows, before="linearity 1 4\n"))
    assert sorted_rows(triangle) == [[0, 0, 1]] * 3


def test_printed_doubles_are_recognised():
    h = "0.86602540378443865"
    rows = f"1 1 0\n1 .5 {h}\n1 -.5 {h}\n1 -1 0\n1 -.5 -{h}\n1 .5 -{h}\n"
    hexagon = parse_matrix(cdd("V", "6 3 real", rows))
    assert sorted_rows(hexagon) == [[0, 0, 1, 1, 2, 2]] * 6
    assert "sqrt(3)/2" in hexagon.notes[0]


def test_rows_are_inequalities_unless_the_file_or_its_suffix_says_otherwise():
    with pytest.warns(Notice, match="the rows are inequalities"):
        assert sorted_rows(parse_matrix(f"begin\n4 3 integer\n{SQUARE}end\n")) == SQUARE_SLACKS
    with pytest.warns(Notice, match="read as vertices"):
        segment = parse_matrix("begin\n2 2 integer\n1 3\n1 5\nend", "segment.ext")
    assert segment.polytope.vertices.tolist() == [[3], [5]]


WIDE = "2 1 0\n2 0 1\n2 -1 -1\n"
CORNERS = [[-2, -2], [-2, 4], [4, -2]]
# Files on which lrs and cddlib agree, and the vertices that both find.
AGREED = [
    ("H-representation begin 3 3 integer 2 1 0 2 0 1 2 -1 -1 end\n", CORNERS),
    ("wide\nbegin\n3 3 integer\n2 1\n0 2 0 1\n2 -1 -1\nend\n", CORNERS),
    (cdd("H", "3 3 integer", WIDE, after="nonnegative\n"), CORNERS),
    (f"wide\nbegin\n3 3 integer\n{WIDE}end\nV-representation\n", CORNERS),
    (cdd("H", "3 3 integer", WIDE, after="linearity 1 3\n"), CORNERS[1:]),
]


def vertices(text, **options):
    return sorted(parse_matrix(text, **options).polytope.vertices.tolist())


def printed(command, text):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(("text", "expected"), AGREED)
def test_a_file_means_what_it_means_to_lrs_and_cddlib(text, expected):
    assert vertices(text) == expected


@pytest.mark.parametrize("command", [["lrs"], ["cddexec", "--rep"], ["cddexec_gmp", "--rep"]])
def test_what_the_programs_print_is_the_same_polytope(command):
    for text, expected in AGREED:
        assert vertices(printed(command, text)) == expected


def test_both_representations_in_one_print_are_a_choice():
    both = printed(["cddexec_gmp", "--repall"], cdd("H", "3 3 integer", WIDE))
    assert vertices(both, variable="V-representation") == vertices(both, variable=1) == CORNERS


def test_lrs_with_numbers_that_make_it_begin_again():
    rng = random.Random(1)
    points = [[rng.randint(-1000, 1000) for _ in range(3)] for _ in range(12)]
    text = cdd("V", "12 4 integer", "".join("1 {} {} {}\n".format(*point) for point in points))
    assert vertices(printed(["lrs"], text)) == vertices(text)


def test_only_the_last_start_of_lrs_counts():
    start = "V-representation\nbegin\n***** 3 rational\n1 -2 -2\n"
    with pytest.warns(Notice, match="began again"):
        assert vertices(f"{start}*lrs:128bit\n{start}1 -2 4\n1 4 -2\nend\n") == CORNERS


@pytest.mark.parametrize(
    ("before", "after", "said"),
    [
        ("nonnegative\n", "", "cddlib ignores it"),
        ("equality 1 3\n", "", "lrs ignores it"),
        ("", "nonnegative\n", "was ignored"),
    ],
)
def test_an_option_that_a_program_ignores_is_announced(before, after, said):
    with pytest.warns(Notice, match=said):
        parse_matrix(cdd("H", "3 3 integer", WIDE, before, after))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (cdd("V", "3 3 integer", "1 0 0\n0 1 0\n1 0 1\n"), "line 7 .* is a ray"),
        (cdd("V", "2 3 integer", "1 0 0\n1 1 0\n", "linearity 1 2\n"), "is a line"),
        (cdd("V", "2 3 integer", "1 0 0\n-2 1 0\n"), "begins with 1"),
        (cdd("H", "2 3 integer", "0 1 0\n1 -1 0\n"), "unbounded"),
        (cdd("H", "2 2 integer", "-1 1\n0 -1\n"), "empty"),
        (cdd("H", "5 3 integer", SQUARE), "announces 5 rows, but 4"),
        (cdd("H", "4 3 integer", SQUARE.replace("0 0 1", "0 1")), "line 7"),
        (cdd("H", "4 3 integer", SQUARE.replace("0 0 1", "0 x 1")), "row 1, column 1"),
        (cdd("H", "4 3", SQUARE), "rows, columns and type"),
        (cdd("H", "4 3 integer", SQUARE, "linearity 2 1\n"), "a count"),
        (cdd("H", "4 3 integer", SQUARE, "linearity 1 5\n"), "from 1 to 4"),
        (cdd("H", "4 3 integer", SQUARE).replace("end", ""), "truncated"),
        (cdd("H", "4 3 integer", SQUARE) * 2, "2 polytopes.*--variable 0"),
        (cdd("H", "4 3 integer", SQUARE)[:-4] + cdd("H", "4 3 integer", SQUARE), "truncated"),
        ("ead_file: Adjacency of generators\nbegin\n2 2\n1 1 : 2\n2 1 : 1\nend", "adjacencies"),
    ],
)
def test_what_is_no_polytope_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_matrix(text)
