"""Rewrite one entry from another program's notation into psdlab's grammar. Nothing is evaluated."""

import re
import unicodedata

from psdlab.matrices.reading.size_limits import LIMITS

PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")

_SYMBOLS = str.maketrans(
    {"φ": "phi", "ϕ": "phi", "π": "pi", "×": "*", "·": "*", "⋅": "*", "⁄": "/", "÷": "/"}
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_WORDS = {"goldenratio": "phi", "true": "1", "false": "0", "crootof": "root"}
_WORDS |= {word: word for word in ("sqrt", "cos", "sin", "pi")}
_DECIMAL = r"[0-9]+(?:\.[0-9]*)?"
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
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
]


def to_grammar(entry: str) -> str:
    """An entry as `algebraic.parse` spells it. What is not understood stays, for it to refuse."""
    if len(entry) > LIMITS["characters in an entry"] or PLAIN_NUMBER.fullmatch(entry):
        return entry
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda raised: f"^({raised[0].translate(_RAISED)})", entry)
    text = re.sub("([0-9]*) ?([¼-¾⅐-⅞])", _vulgar_fraction, text).translate(_SYMBOLS)
    text = re.sub("[A-Za-z]+", lambda word: _WORDS.get(word[0].lower(), word[0]), text)
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return text


def _vulgar_fraction(match: re.Match[str]) -> str:
    return f"({match[1] or 0}+{unicodedata.normalize('NFKC', match[2])})"
