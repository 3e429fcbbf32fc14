"""CSV, TSV and aligned text."""

import io

import numpy as np
import pytest
from sympy import Rational, sqrt

from psdlab.matrices import polygon
from psdlab.matrices.exactness import exact_reading
from psdlab.matrices.reading import parse_matrix, parse_options, read_matrix
from psdlab.support.notices import Notice

X = [[0, Rational(3, 2), 2], [4, Rational(1, 10), 7]]
CLEAN = "0,1.5,2\n4,0.1,7\n"
LAYOUTS = {
    "clean": CLEAN,
    "no last line end": CLEAN.strip(),
    "windows": CLEAN.replace("\n", "\r\n"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "end of file mark": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": "  0   1.5  2\n  4   0.1  7\n",
    "indented by tabs": "\t0 1.5 2\n\t4 0.1 7\n",
    "no-break spaces": CLEAN.replace(",", "\xa0"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "tabs after commas": CLEAN.replace(",", ",\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": "0;1,5;2\n4;0,1;7\n",
    "decimal commas and tabs": "0\t1,5\t2\n4\t0,1\t7\n",
    "decimal commas and spaces": "0 1,5 2\n4 0,1 7\n",
    "quoted decimal commas": '0,"1,5",2\n4,"0,1",7\n',
    "quoted": '"0","1.5","2"\n"4","0.1","7"\n',
    "curly quotes": '“f, g”,“0",1.5,2\n„h“,4,0.1,7\n',
    "declared delimiter": "sep=;\n0;1,5;2\n4;0,1;7\n",
    "trailing commas": "0,1.5,2,\n4,0.1,7,\n",
    "trailing semicolons": "0 1.5 2;\n4 0.1 7;\n",
    "margin": ",,,\n,0,1.5,2\n,4,0.1,7\n",
    "unicode minus": "−0,15e−1,2\n4,1e−1,7\n",
    "full width": "０,１.５,２\n４,０.１,７\n",
    "fractions": "0,3/2,2\n4,1/10,7\n",
    "fortran": "0.0D+00 1.5D+00 2.0D0\n4. .1 +7\n",
    "comments": "# a, b; c\n% more\n0,1.5,2 # first\n// between\n4,0.1,7\n",
    "empty rows": "\n\n0,1.5,2\n\n,,\n  \n4,0.1,7\n\n",
    "title": "Slack matrix\n" + CLEAN,
    "title of one word": "Slacks\n" + CLEAN,
    "title with a number": "Table 3: slacks of the 5-gon\n\n0 1.5 2\n4 0.1 7\n",
    "title with commas": "Slacks, from the 2018 paper\n0 1.5 2\n4 0.1 7\n",
    "title as wide as a row": "Slack matrix 5\n0 1.5 2\n4 0.1 7\n",
    "terminal colours": "\x1b[31m0\x1b[0m 1.5 2\n4 0.1 7\n",
    "padded title": "Slacks,,\n,,\na,b,c\n" + CLEAN,
    "footer": CLEAN + "\nSource: my notes of 2024\n",
    "header": "a,b,c\n" + CLEAN,
    "header with awkward names": "e,I,x\n" + CLEAN,
    "header over two lines": '"first\nvertex",b,c\n' + CLEAN,
    "row labels": "f1,0,1.5,2\nf2,4,0.1,7\n",
    "labels with units": "17 µm,0,1.5,2\n18 µm,4,0.1,7\n",
    "both labels": ",v1,v2,v3\nf1,0,1.5,2\nf2,4,0.1,7\n",
    "named corner": "facet;v1;v2;v3\nf1;0;1,5;2\nf2;4;0,1;7\n",
    "numbered columns over labels": ",1,2,3\nf1,0,1.5,2\nf2,4,0.1,7\n",
    "index under an empty corner": ",a,b,c\n0,0,1.5,2\n1,4,0.1,7\n",
    "pandas": ",0,1,2\n0,0,1.5,2\n1,4,0.1,7\n",
    "pandas with other labels": ",0,1,2\n7,0,1.5,2\n3,4,0.1,7\n",
    "pandas print": "   0    1  2\n0  0  1.5  2\n1  4  0.1  7\n",
    "size line": "2 3\n0 1.5 2\n4 0.1 7\n",
    "aligned labels": "   v1  v2 v3\nf1  0 1.5  2\nf2  4 0.1  7\n",
    "labels with spaces": "row 1  0 1.5 2\nrow 2  4 0.1 7\n",
    "labels of several words": "top face 0 1.5 2\nside 4 0.1 7\n",
    "sets as labels": '"{1,2}",0,1.5,2\n"{1,3}",4,0.1,7\n',
    "bare sets as labels": "{1,2} 0 1.5 2\n{1,3} 4 0.1 7\n",
    "markdown": "| a | b | c |\n|---|---|---|\n| 0 | 1.5 | 2 |\n| 4 | 0.1 | 7 |\n",
    "r": "     [,1] [,2] [,3]\n[1,]    0  1.5    2\n[2,]    4  0.1    7\n",
    "julia": "2×3 Matrix{Rational{Int64}}:\n 0  3//2   2\n 4  1//10  7\n",
    "octave": "# name: X\n# type: matrix\n# rows: 2\n# columns: 3\n 0 1.5 2\n 4 0.1 7\n\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_matrix(layout, assert_entries):
    assert_entries(parse_matrix(LAYOUTS[layout]), X)
    assert_entries(parse_matrix(LAYOUTS[layout].encode(), "mine.csv"), X)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
def test_every_encoding_gives_the_same_matrix(encoding, tmp_path, assert_entries):
    path = tmp_path / "mine.csv"
    path.write_bytes(("côté,é,ü,ß\r\nà,0,1.5,2\r\nÉté,4,0.1,7\r\n").encode(encoding))
    assert_entries(read_matrix(path), X)
    path.write_bytes(CLEAN.encode(encoding))
    assert_entries(read_matrix(path), X)


def test_labels_in_a_misread_code_page_cost_no_row():
    # Under cp1252, the first two labels begin with a curly quote.
    content = "東,0,1\n南,2,3\n西,4,5\n".encode("cp932")
    assert parse_matrix(content).exact.tolist() == [[0, 1], [2, 3], [4, 5]]


@pytest.mark.parametrize(
    "rows",
    [
        [[5]],
        [[1, 2, 3]],
        [[1], [2], [3]],
        [[0, 1], [1, 0]],
        [[1, 2], [3, 4], [5, 6]],
        [[0, 1, 2], [3, 4, 5]],
        [[1, 2, 3], [2, 4, 6], [3, 6, 9]],
        [[abs(i - j) for j in range(5)] for i in range(5)],
    ],
)
@pytest.mark.parametrize("delimiter", [",", "\t", " ", ";"])
def test_plain_small_matrices_need_no_option(rows, delimiter):
    text = "\n".join(delimiter.join(map(str, row)) for row in rows)
    assert parse_matrix(text).exact.tolist() == rows


def test_expressions_stay_whole_and_exact(assert_entries):
    expected = [[1 + sqrt(2), sqrt(2), Rational(3, 2)], [2 * sqrt(3), (1 + sqrt(5)) / 2, 100]]
    assert_entries(parse_matrix("1+sqrt(2),root(x^2-2, 1),1½\n2√3,φ,10²"), expected)
    assert_entries(parse_matrix("1 + sqrt(2)  √2  3/2\n2*sqrt(3)  (1 + √5)/2  1e2"), expected)
    assert_entries(parse_matrix("=1+SQRT(2);2^0,5;1,5\n2sqrt(3);phi;100"), expected)


AMBIGUOUS = [
    ("0,1,2\n0.0,1.5,2.0\n4.0,0.1,7.0\n", {"header": True}, "header=True (--header)"),
    ("0,1,2\n0,1.5,2\n4,0.1,7\n4,0.1,7\n", None, "header=False (--no-header)"),
    ("0,0.0,1.5,2.0\n1,4.0,0.1,7.0\n", {"labels": True}, "--labels"),
    ("id,a,b,c\n17,0,1.5,2\n4,4,0.1,7\n", {"labels": True}, "--no-labels"),
    ("V1 V2 V3\n1 0 1.5 2\n2 4 0.1 7\n", {"labels": True}, "--labels"),
    ("name,2020,2021,2022\nf,0,1.5,2\ng,4,0.1,7\n", {"header": True}, "--header"),
    ("X,1,2,3\nf1,0,1.5,2\nf2,4,0.1,7\n", {"header": True}, "--header"),
    ("1,2,3\n0,1,1\n1,0,1\n1,1,0\n", None, "--header"),
    ("0\t1.5 2\n4\t0.1 7\n", {"delimiter": "space"}, "--delimiter space"),
    ("a,2,c\n" + CLEAN, {"header": True}, "--header"),
    ("01,0,1.5,2\n10,4,0.1,7\n", {"labels": True}, "--labels"),
    ("0\t1,500\t2\n4\t1/10\t7\n", {"decimal": ","}, 'decimal="," (--decimal ,)'),
    ("A =\n1 2\n3 4\nB =\n0 1.5 2\n4 0.1 7\n", {"variable": "B"}, "(A, B)"),
    ("1,2,3\n4,5,6\n7,8,9\n\nSecond\n" + CLEAN, {"variable": 1}, "--variable"),
    ("1,2\n3,4\n\n" + CLEAN, {"variable": "1"}, "--variable 0"),
    ("0:1.5:2\n4:0.1:7\n", {"delimiter": ":"}, "no numbers"),
]


@pytest.mark.parametrize(("text", "options", "named"), AMBIGUOUS)
def test_an_ambiguous_file_names_the_option_that_settles_it(text, options, named, assert_entries):
    with pytest.raises(ValueError) as refusal:
        parse_matrix(text)
    assert named in str(refusal.value)
    if options:
        assert_entries(parse_matrix(text, **options), X)


def test_truth_values_are_zero_and_one():
    assert parse_matrix("True,False\nFALSE,TRUE").exact.tolist() == [[1, 0], [0, 1]]


def test_options_can_say_that_all_is_data():
    assert parse_matrix("0,1,2\n.5,.5,.5", header=False).shape == (2, 3)
    assert parse_matrix("id,a\n1,2\n2,3", labels=False).shape == (2, 2)
    assert parse_matrix("1,2\n3,4\n\n5,6\n7,8", variable="all").shape == (4, 2)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1.234,5;2\n3;4", {}),
        ('"1,234.5",2\n3,4', {}),
        ("1\u202f234,5;2\n3;4", {}),
        ("1.234,5\t2\n3\t4", {"decimal": ","}),
    ],
)
def test_marks_between_thousands_are_dropped(text, options):
    assert parse_matrix(text, **options).exact[0, 0] == Rational(2469, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3,-4", "row 1, column 1 .* negative"),
        ("1,2\n3,−1/2", "row 1, column 1 .* negative"),
        ("1,2\n3,-1e-9", "row 1, column 1 .* negative"),
        ("1,2\nNaN,4", "row 1, column 0 .* line 2.* NaN"),
        ("nan,nan\n3,4", "row 0, column 0 .* NaN"),
        ("NA,1\nNA,4", "row 0, column 0 .* missing"),
        ("1,2\n#N/A,4", "row 1, column 0 .* missing"),
        ("1,2\n#DIV/0!,4", "row 1, column 0"),
        ("1,Inf\n3,4", "row 0, column 1 .* infinite"),
        ("1,2\n3,1e999", "row 1, column 1 .* too large"),
        ("1,2\n3,1+2j", "row 1, column 1 .* complex"),
        ("1 2\n3 1 + 2i", "row 1, column 1 .* complex"),
        ("1,2,3\n4,,6", "row 1, column 1 .* empty"),
        ("1,2,3\n4,5,", "row 1, column 2 .* empty"),
        (",2\n3,4", "row 0, column 0 .* empty"),
        ("a,b,c\n1,2,\n3,4,", "row 0, column 2 .* empty"),
        ("f,1,2\ng,,\nh,3,4", "row 1, column 0 .* empty"),
        ("1\t2\t3\n4\t\t6", "row 1, column 1 .* empty"),
        ("1,2,3\n4,5\n6,7,8", "ragged: row 1 .* line 2 has 2"),
        ("f,1\ng,2,3\nh,4,5", "ragged"),
        ("1 2\n3 4\nfive six", "row 2, column 0"),
        ("1O,2\n1O,4", "row 0, column 0"),
        ("x,2\n3,4", "row 0, column 0"),
        ("exp(1),2\nexp(2),4", "row 0, column 0"),
        ("٣,1\n٤,2", "row 0, column 0"),
        ("pi,2\npi,4", "row 0, column 0"),
        ("1,2\n3,1/0", "row 1, column 1 .* zero"),
        ("1,2\n3,1/2/2024", "date"),
        ("1,2\n3,2-Jan", "row 1, column 1"),
        ("1,50 %\n3,20 %", "row 0, column 1"),
        ("3 - 2\n2 - 1", "row 0, column 1"),
        ("1,2 3\n4,5,6", "ragged|row 0"),
        ("1,1.5(3)(2)\n3,4", "row 0, column 1"),
        ("1,1/2√2\n3,4", "row 0, column 1"),
        ("1;2,5\n3;4.5", "--decimal"),
        ("1,2;3,4", "end rows"),
        (",a,b\nf,1,2\nTotal,1,2", "totals"),
        ("   0  1  ...  9\n0  1  2  ...  3\n\n[1 rows x 10 columns]", "left out"),
        ('1,2\n"3,4\n', "never closed"),
        ("", "empty"),
        ("# nothing\n", "no numbers"),
        ("a,b\n", "no numbers"),
    ],
)
def test_a_fault_is_named_with_its_position(text, message):
    with pytest.raises(ValueError, match=message):
        parse_matrix(text)


def test_no_option_is_suggested_for_labels_that_were_found():
    with pytest.raises(ValueError, match=r"missing value. If this entry is unknown[^.]*$"):
        parse_matrix(",a,b\nf,NaN,1\ng,1,1")


def test_what_is_skipped_or_doubtful_is_announced():
    with pytest.warns(Notice, match="skipped line 1 .* and the row labels"):
        parse_matrix(LAYOUTS["both labels"])
    with pytest.warns(Notice, match="--header"):
        parse_matrix("0,1,2\n3,4,5")
    with pytest.warns(Notice, match="'1.6180' are taken exactly as written"):
        parse_matrix("1.6180 1")


def test_noise_around_zero_is_accepted_and_a_small_entry_stays():
    with pytest.warns(Notice, match="rounding noise"):
        matrix = parse_matrix("1,-1e-17\n1e-15,1")
    assert exact_reading(matrix).exact.tolist() == [[1, 0], [Rational(1, 10**15), 1]]


@pytest.mark.parametrize("style", ["%.18e", "%.17g", "%.15g", "%.15f", "%.20f"])
@pytest.mark.parametrize("n", [5, 7])
def test_a_saved_float_polygon_is_read_as_the_polygon(style, n, assert_entries):
    stream = io.StringIO()
    np.savetxt(stream, np.asarray(polygon(n)), style, ",")
    assert_entries(exact_reading(parse_matrix(stream.getvalue())), polygon(n).exact)


def test_long_decimals_stay_exact_and_can_be_taken_as_written():
    text, written = "0.8364592817364591,1", Rational(8364592817364591, 10**16)
    assert parse_matrix(text).exact[0, 0] == written
    with pytest.raises(ValueError, match="--exact"):
        exact_reading(parse_matrix(text))
    assert exact_reading(parse_matrix(text, exact=True)).exact[0, 0] == written


def test_a_large_table_of_decimals_is_kept_as_floats():
    values = np.random.default_rng(0).random((230, 230))
    text = "\n".join(",".join(map(repr, row)) for row in values.tolist())
    with pytest.warns(Notice, match="kept as floats"):
        assert (parse_matrix(text).values == values).all()


def test_errors_name_the_file(tmp_path):
    (tmp_path / "bad.csv").write_text("1,x")
    with pytest.raises(ValueError, match=r"bad\.csv: the entry"):
        read_matrix(tmp_path / "bad.csv")
    for path in (tmp_path / "missing.csv", tmp_path):
        with pytest.raises(ValueError, match="cannot read"):
            read_matrix(path)


def test_options_are_read_from_text():
    text = 'header=true, decimal="," labels=No variable="My sheet", delimiter=tab'
    expected = {"header": True, "decimal": ",", "labels": False, "variable": "My sheet"}
    assert parse_options(text) == expected | {"delimiter": "tab"}
    assert parse_options("") == {}


@pytest.mark.parametrize("text", ["header", "header=2", "colour=red", "decimal=;", 'variable="'])
def test_a_bad_option_is_refused(text):
    with pytest.raises(ValueError, match=r"option|must be|quotation"):
        parse_options(text)
