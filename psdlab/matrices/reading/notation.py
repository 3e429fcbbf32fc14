"""One cell: whether it is a label, and its number in psdlab's grammar. Nothing is evaluated."""

import re
import unicodedata
from functools import lru_cache

from psdlab.matrices.reading.size_limits import LIMITS
from psdlab.matrices.reading.uncertainty import value_and_bar

PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
ELLIPSIS = re.compile(r"\.\.\.|[…⋮⋯⋱]|\\[clvd]?dots|<<[0-9]+>>")
NOT_A_NUMBER = re.compile(r"[-+#]?(?:nan|na|n/a|null|none|missing|indeterminate)", re.IGNORECASE)
INFINITE = re.compile(r"[-+]?(?:inf|infinity|oo|∞|\\infty)", re.IGNORECASE)
# The grammar would take 1-2 or 1/2/2024 for arithmetic.
DATE_OR_PAIR = re.compile(r"[0-9]+(?:[-:][0-9]+|(?:[-/:.][0-9]+){2,}(?:[ T][0-9:.]+)?)")

_SET_OR_POINT = re.compile(r"\{.*\}|\[.*\]|\([-0-9]*(?:, ?[-0-9]*)+\)|[∅#]|[0-9]+x[0-9]+")
_ROW_NUMBER = re.compile(r"\( *[0-9]+ *\)|[0-9]+[:)]|#[0-9]+")
KET = re.compile(r"\|[^|;\s<>⟨⟩]{1,20}[>⟩〉]|[<⟨〈][^|;\s<>⟨⟩]{1,20}\|")
_MEANT_AS_NUMBER = re.compile(r"^#[A-Z]{3}|sqrt|^[-+]?[A-Za-z]+\([^A-Za-z]*\)$|^root\(")
_FOREIGN_LETTER = re.compile(r"[^\W\d\0-\x7f¹²³¼-¾φϕπ⁰-⁹⅐-⅞]")
_KNOWN_NAMES = re.compile(r"\b(?:cos|sin|phi|pi)\b")
_SYMBOLS = str.maketrans(
    {"φ": "phi", "ϕ": "phi", "π": "pi", "×": "*", "·": "*", "⋅": "*", "⁄": "/", "÷": "/"}
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_WORDS = {"goldenratio": "phi", "true": "1", "false": "0", "crootof": "root"}
_WORDS |= {word: word for word in ("sqrt", "cos", "sin", "pi")}
_DECIMAL = r"[0-9]+(?:\.[0-9]*)?"
_REWRITES = [
    # Spreadsheets
    (r"^[=']|(?<=pi)\(\)", ""),
    # Mathematica: 1.5`16*^-3, Sqrt[2], Rational[1, 2]
    (r"(?<=[0-9.])`+[0-9.]*", ""),
    (r"(?<=[0-9.])\*\^", "e"),
    (r"(?<=[a-z])\[", "("),
    (r"\]", ")"),
    # Python: np.sqrt(2), np.float64(0.5), Fraction(1, 2)
    (r"\b(?:np|numpy|math|sp|sympy)\.", ""),
    (r"\b(?:float|int)(?:32|64)\(([^()]*)\)", r"\1"),
    (r"\b(?:S|Integer)\(", "("),
    (r"\b(?:Rational|Fraction)\((-?[0-9]+), *([0-9]+)\)", r"(\1/\2)"),
    # Sage: sqrt5, 1.414213562373095?; polymake: 1/2+1/2r5
    (r"(?<=sqrt)([0-9]+)\b", r"(\1)"),
    (r"(?<=\.[0-9])([0-9]*)\?", r"\1"),
    (r"^(-?[0-9/]+[-+][0-9/]+)r([0-9/]+)$", r"\1*sqrt(\2)"),
    # Fortran: 1.5D+00
    (r"^([-+]?[0-9]*\.[0-9]*)[dD]([-+]?[0-9]+)$", r"\1e\2"),
    # Imaginary units, so that the refusal can say "complex"
    (r"(?<=[0-9.])(?:im|[ij])\b", "*I"),
    (rf"√\s*({_DECIMAL}|phi)", r"sqrt(\1)"),
    (r"√", "sqrt"),
    # 2sqrt(2) and 2 (1 + sqrt(2)) are products. 1/2sqrt(2) and 1.5(3) could be other things.
    (rf"(?<![\w./^])({_DECIMAL})(?=sqrt|cos|sin|phi|pi|\((?![0-9]*\)))", r"\1*"),
    (r"([0-9.)]|phi|pi)\s+(?=sqrt|cos|sin|phi|pi|I\b|\()", r"\1*"),
    (r"(\)|phi)(?=sqrt|cos|sin|phi|pi|\()", r"\1*"),
]


def to_grammar(entry: str) -> str:
    """An entry as `algebraic.parse` spells it. What is not understood stays, for it to refuse."""
    if len(entry) > LIMITS["characters in an entry"] or PLAIN_NUMBER.fullmatch(entry):
        return entry
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda raised: f"^({raised[0].translate(_RAISED)})", entry)
    text = re.sub("([0-9]*) ?([¼-¾⅐-⅞])", _vulgar_fraction, text).translate(_SYMBOLS)
    text = re.sub("[A-Za-z]+", lambda word: _WORDS.get(word[0].lower(), word[0]), text)
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return text


def _vulgar_fraction(match: re.Match[str]) -> str:
    return f"({match[1] or 0}+{unicodedata.normalize('NFKC', match[2])})"


def is_label(cell: str) -> bool:
    """Whether a cell is plainly not meant as a number. A damaged number is not a label."""
    return not PLAIN_NUMBER.fullmatch(cell) and _is_label(cell[: LIMITS["characters in an entry"]])


@lru_cache(4096)
def _is_label(cell: str) -> bool:
    if _SET_OR_POINT.fullmatch(cell) or DATE_OR_PAIR.fullmatch(cell):
        return True
    if _ROW_NUMBER.fullmatch(cell) or KET.match(cell) or _FOREIGN_LETTER.search(cell):
        return True
    if parts := value_and_bar(cell) or value_and_bar(cell.replace(",", ".")):
        return is_label(parts[0])
    text = to_grammar(cell)
    if re.match("=.", cell) or _MEANT_AS_NUMBER.search(text):
        return False
    if NOT_A_NUMBER.fullmatch(cell) or INFINITE.fullmatch(cell) or ELLIPSIS.fullmatch(cell):
        return False
    # After a digit, one letter is more likely a slip or an exponent than a name.
    letters = r"[A-Za-z]{2}" if re.match(r"[-+(.,]*[0-9]", text) else r"[A-Za-z]|[^\0-\x7f—\d]"
    return bool(re.search(letters, _KNOWN_NAMES.sub("", text)))
