"""Matrices as programs print them and as people type them."""

import json

import numpy as np
import pytest
import sympy
from sympy import Rational, cos, pi, sqrt

from psdlab.matrices.reading import parse_matrix

X = [[0, Rational(3, 2), 2], [4, Rational(1, 4), 7]]
FLOATS = np.array(X, float)
PLAIN = {
    "list": str(FLOATS.tolist()),
    "tuples": "((0, 1.5, 2), (4, .25, 7))",
    "list of tuples": "[(0, 1.5, 2), (4, .25, 7)]",
    "numpy repr": repr(FLOATS),
    "numpy print": str(FLOATS),
    "numpy dtype": repr(FLOATS.astype(np.float32)),
    "numpy scalars": repr([list(row) for row in FLOATS]),
    "notebook": f"Out[3]: \n{FLOATS!r}",
    "script": "import numpy as np\n\nX = np.array([\n  [0, 3/2, 2],  # top\n  [4, 1/4, 7],\n])\n",
    "fractions": "[[0, Fraction(3, 2), 2], [4, Rational(1, 4), 7]]",
    "sympy repr": repr(sympy.Matrix(X)),
    "sympy latex": sympy.latex(sympy.Matrix(X)),
    "sympy mathematica": sympy.mathematica_code(sympy.Matrix(X)),
    "sympy octave": sympy.octave_code(sympy.Matrix(X)),
    "sympy pretty": "⎡0  3/2  2⎤\n⎢         ⎥\n⎣4  1/4  7⎦",
    "sage": "[  0 3/2   2]\n[  4 1/4   7]",
    "sage input": "M = matrix(QQ, [[0, 3/2, 2], [4, 1/4, 7]])",
    "matlab": "[0 1.5 2; 4 0.25 7]",
    "matlab commas": ">> X = [0, 1.5, 2; 4, .25, 7];",
    "matlab script": "% slacks\nX = [ 0 1.5 ...\n  2 % top\n  4, 1/4 7;\n];\nk = 4;",
    "matlab rows": "[[0 1.5 2]; [4 0.25 7]]",
    "matlab console": ">> X\n\nX =\n\n      0   1.5000   2.0000\n 4.0000   0.2500   7.0000\n",
    "matlab factor": "ans =\n\n   1.0e+01 *\n\n 0 0.1500 0.2000\n 0.4000 0.0250 0.7000",
    "matlab blocks": (
        "X =\n\n   1.0e-01 *\n\n  Columns 1 through 2\n\n   0   15.0000\n   40.0000    2.5000\n\n"
        "  Column 3\n\n   20.0000\n   70.0000\n\n>> "
    ),
    "octave blocks": "X =\n\n Columns 1 and 2:\n\n 0 1.5\n 4 0.25\n\n Column 3:\n\n 2\n 7\n",
    "mathematica": "Out[2]= {{0, 15.`*^-1, 2}, {4, 0.25`16., 7}}",
    "mathematica input": "(* slacks *) m = {{0, 3/2, 2},\n {4, Rational[1, 4], 7}} // MatrixForm",
    "latex": r"\[ S_5 = \begin{pmatrix} 0&\frac32&2 \\ 4&\tfrac{1}{4}&7 \\ \end{pmatrix}. \]",
    "latex array": "$\\left(\\begin{array}{c|cc}\n0&1.5&2\\\\[2pt]\\hline%\n4&.25&\\mathbf{7}\n"
    "\\end{array}\\right)$",
    "latex table": r"\begin{tabular}{lrrr}\toprule & $v_1$ & $v_2$ & $v_3$\\ \midrule "
    r"$f_1$ & 0 & 1.5 & 2\\ $f_2$ & 4 & $\frac14$ & 7\\ \bottomrule\end{tabular}",
    "latex rows alone": "0 & 1.5 & 2 \\\\\n4 & \\frac14 & 7",
    "json": json.dumps(FLOATS.tolist(), indent=1),
    "json text": '[["0", "3/2", "2"], ["4", "1/4", "7"]]',
    "json object": json.dumps({"name": "mine", "in": {"X": FLOATS.tolist()}}),
    "json from pandas": json.dumps(
        {"columns": [0, 1, 2], "index": [0, 1], "data": FLOATS.tolist()}
    ),
    "code fence": "```python\n[[0, 1.5, 2], [4, 0.25, 7]]\n```",
}
PHI = (1 + sqrt(5)) / 2
RADICALS = [[PHI, 2 * sqrt(2), sqrt(1 + sqrt(2))], [sqrt(2) / 2, 2 ** Rational(1, 3), cos(pi / 7)]]
EXACT = {
    "mathematica": "{{GoldenRatio, 2 Sqrt[2], Sqrt[1 + Sqrt[2]]}, "
    "{1/2 Sqrt[2], 2^(1/3), Cos[Pi/7]}}",
    "matlab": "[(1 + sqrt(5))/2 2 * sqrt(2) sqrt(1 + sqrt(2)); 1/sqrt(2) 2^(1/3) cos(pi/7)]",
    "numpy": "np.array([[(1 + 5**0.5)/2, 2*np.sqrt(2), np.sqrt(1 + math.sqrt(2))],\n"
    "[0.5**0.5, 2**(1/3), np.cos(np.pi/7)]])",
    "latex": r"\begin{bmatrix} \phi & 2\sqrt2 & \sqrt{1+\sqrt{2}} \\ "
    r"\dfrac{1}{\sqrt 2} & \sqrt[3]{2} & \cos\frac{\pi}{7} \end{bmatrix}",
    "latex products": r"\begin{matrix} \frac12\left(1+\sqrt5\right) & 2\cdot 2^{1/2} & "
    r"(1+\sqrt2)^{\frac12} \\ \frac{1}{2}\sqrt{2} & 2^{1/3} & \cos(\pi/7) \end{matrix}",
    "sympy repr": repr(sympy.Matrix(RADICALS)),
    "sympy latex": sympy.latex(sympy.Matrix(RADICALS)),
    "sympy mathematica": sympy.mathematica_code(sympy.Matrix(RADICALS)),
    "sympy octave": sympy.octave_code(sympy.Matrix(RADICALS)),
}


@pytest.mark.parametrize("form", PLAIN)
def test_every_notation_gives_the_same_matrix(form, assert_entries):
    assert_entries(parse_matrix(PLAIN[form]), X)


@pytest.mark.parametrize("form", EXACT)
def test_radicals_stay_exact(form, assert_entries):
    assert_entries(parse_matrix(EXACT[form]), RADICALS)


@pytest.mark.parametrize("show", [str, repr])
def test_numpy_rows_that_wrap_stay_whole(show):
    values = np.random.default_rng(0).integers(0, 1000, (3, 30)) / 8
    assert (parse_matrix(show(values)).values == values).all()


@pytest.mark.parametrize(
    ("text", "shape"), [("[1 2 3]", (1, 3)), ("[1; 2; 3]", (3, 1)), ("[[1], [2]]", (2, 1))]
)
def test_a_row_and_a_column_keep_their_shape(text, shape):
    assert parse_matrix(text).shape == shape


@pytest.mark.parametrize(
    "text",
    [
        "A = [1 2; 3 4];\nB = [5 6];",
        "A = [1 2; 3 4]; B = [5 6];",
        '{"A": [[1, 2], [3, 4]], "B": [[5, 6]]}',
        r"A = \begin{matrix}1&2\\3&4\end{matrix}, \quad B = \begin{matrix}5&6\end{matrix}",
    ],
)
def test_one_of_several_matrices_must_be_chosen(text):
    with pytest.raises(ValueError, match=r'2 matrices \(A, B\).*variable="A" \(--variable A\)'):
        parse_matrix(text)
    with pytest.raises(ValueError, match="'C' does not name"):
        parse_matrix(text, variable="C")
    assert parse_matrix(text, variable="B").exact.tolist() == [[5, 6]]
    assert parse_matrix(text, variable=0).shape == (2, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (repr(np.ones((40, 40))), "left out"),
        (str(np.ones((40, 40))), "left out"),
        (str(np.ones((2, 600))), "left out"),
        (r"\begin{matrix} 1 & \cdots & 2 \end{matrix}", "left out"),
        ("{{1, <<7>>, 2}}", "left out"),
        ("[1 2\n ...\n 3 4]", "left out"),
        ("X =\n Columns 1 through 2\n 1 2\n 3 4\n", "missing"),
        (" Columns 3 through 4\n 1 2\n Column 5\n 3", "missing"),
        (" Columns 1 through 2\n 1 2\n 3 4\n Column 3\n 5", "missing"),
        ("X =\n 1.0e+05 *\n 1.0000 0.0000\n 0 1.0000", "printed as zero"),
        ("X =\n (1,1) 5\n (2,2) 7", "sparse"),
        ("[[1, 2], [3, 4]", "never closed"),
        ("[[1, 2}, [3, 4]]", "does not match"),
        (r"\begin{pmatrix} 1 & 2 \\ 3", "truncated"),
        ('{"X": [[1, 2], [3', "truncated"),
        ("[[1, 2], [3]]", "ragged: row 1"),
        ("[[1, 2], []]", "ragged: row 1"),
        ("[[1, 2], 3]", "not a row"),
        ("[]", "empty"),
        ("[[]]", "empty"),
        ("[[1,, 2]]", "column 1 .* empty"),
        ("[1 -2; 3 4]", "row 0, column 1 .* negative"),
        ("[[1, null], [3, 4]]", "row 0, column 1 .* missing"),
        ('{"X": [[1, null]]}', "row 0, column 1 .* missing"),
        (str(np.array([[1, 2j]])), "column 1 .* complex"),
        ("[[a, b], [1, 2]]", "row 0, column 0"),
        (r"\begin{matrix} 1 & \\ 2 & 3 \end{matrix}", "row 0, column 1 .* empty"),
        (r"\begin{matrix} \alpha & 1 \end{matrix}", "row 0, column 0"),
        (r"\begin{matrix} 1\frac12 & 1 \end{matrix}", "two ways"),
        (r"\begin{matrix} 1/2\sqrt2 \end{matrix}", "two ways"),
        ("[[7//2, 1]]", "row 0, column 0"),
        ("X = sqrt(...\n[1 2; 3 4])", "might change"),
        (str(np.ones((2, 2, 2))), "2 dimensions"),
        ("[[1; 2], [3; 4]]", "not a row"),
        ("[1, 2,\n 3, 4]", "one long row"),
        ("[1 2; 3 4]'", "might change"),
        ("[1 2; 3 4] / 2", "might change"),
        ("np.array([[1, 2], [3, 4]]).T", "might change"),
        ("np.array([1, 2, 3, 4]).reshape(2, 2)", "might change"),
        ("np.array([[1.5, 2]], dtype=int)", "might change"),
        ("X = 2 * [1 2; 3 4]", "might change"),
        ("X = 2 * [\n1 2\n3 4\n]", "might change"),
        ("np.sqrt([[1, 2], [3, 4]])", "might change"),
        ("Transpose[{{1, 2}, {3, 4}}]", "might change"),
        ("Transpose[\n{{1, 2}, {3, 4}}\n]", "might change"),
        ("X = [1 2; 3 4];\nX(1, 1) = 5;", "might change"),
        (r"\frac12 \begin{pmatrix} 1 & 2 \end{pmatrix}", "might change"),
        (r"2\left(\begin{array}{cc} 1 & 2 \end{array}\right)", "might change"),
        (r"\begin{pmatrix} 1 & 2 \end{pmatrix}^\top", "might change"),
        ('{"a": {"0": 1}}', "no list of rows"),
    ],
)
def test_what_cannot_be_read_faithfully_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_matrix(text)


def test_no_text_is_run(tmp_path):
    witness = tmp_path / "ran"
    call = f"__import__('pathlib').Path('{witness}').touch()"
    for text in (f"[[1, {call}]]", f"1,2\n3,{call}", json.dumps({"X": [[call]]})):
        with pytest.raises(ValueError, match="the entry at row"):
            parse_matrix(text)
    assert not witness.exists()
