"""Cells that hold a value with its error bar, and cells that might."""

import re
from decimal import Decimal

_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_FLOAT = rf"{_NUMBER}(?:[eE][-+]?[0-9]+)?"
_LONGEST_CELL = 200
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")

PLUS_MINUS = r"±|\+/?-|\\pm(?![a-zA-Z])|\\\[PlusMinus\]"

# A power of ten that applies to both numbers: e-3, × 10^-3 or × 10⁻³.
_POWER = r"(?:(?:[eE]| ?[*×x·] ?10\^?)\(?(?P<power>[-+]?[0-9]{1,3})\)?)?"
_CONCISE = re.compile(rf"(?P<value>-?{_NUMBER})(?<!\.) ?\( ?(?P<bar>{_NUMBER}) ?\){_POWER}")
_SPELLINGS = [
    # 0.62 ± 0.03, 640+-25, 1/3 \pm 0.01
    re.compile(rf"(?P<value>[^±]+?) ?(?:{PLUS_MINUS}) ?(?P<bar>{_FLOAT}(?:/[0-9]+)?)"),
    # (6.2 ± 0.3)e-1
    re.compile(rf"\((?P<value>-?{_NUMBER}) ?(?:{PLUS_MINUS}) ?(?P<bar>{_NUMBER})\){_POWER}"),
    # 6.2e-1 (3.0e-2)
    re.compile(rf"(?P<value>-?{_FLOAT}) ?\((?P<bar>(?=.*[.eE]){_FLOAT})\)"),
    # Mathematica, and Python's package uncertainties
    re.compile(rf"(?:Around|ufloat)[(\[](?P<value>-?{_FLOAT}), ?(?P<bar>{_FLOAT})[)\]]"),
]
# Each of these is valid arithmetic or close to it, but in a table it usually means something else.
_SECOND_MEANINGS = [
    (rf".*(?:{PLUS_MINUS}|∓).*|-?{_FLOAT} ?(?:\+ -|- ?\+) ?{_FLOAT}", "a value with error bars"),
    (
        rf"{_FLOAT}[ ^_(]*(?:\+ ?{_FLOAT}[ ^_()/,]*-|- ?{_FLOAT}[ ^_()/,]*\+) ?{_FLOAT}\)?",
        "a value with an upper and a lower error bar",
    ),
    (rf"{_FLOAT}(?: ?\({_FLOAT}\)){{2,}}", "a value with several error bars"),
    (rf"{_FLOAT} ?[(\[]{_FLOAT} ?[-,;] ?{_FLOAT}[)\]]", "a value with an interval"),
    (r"[0-9]+\.[0-9]+ ?- ?[0-9]+\.[0-9]+", "an interval"),
    (rf"\({_FLOAT}\)", "the error bar of another entry"),
]


def value_and_bar(cell: str) -> tuple[str, str] | None:
    """The two numbers of a cell such as 0.62 ± 0.03 or 0.62(3), or None for any other cell."""
    if len(cell) > _LONGEST_CELL or cell.startswith("="):
        return None
    text = " ".join(cell.split())
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+$", lambda raised: "^" + raised[0].translate(_RAISED), text)
    if match := _CONCISE.fullmatch(text):
        value, bar = match["value"], match["bar"]
        if "." not in bar:  # It counts units of the value's last digit.
            bar = f"{Decimal(bar).scaleb(-len(value.partition('.')[2])):f}"
    elif match := next(filter(None, (form.fullmatch(text) for form in _SPELLINGS)), None):
        value, bar = match["value"], match["bar"]
    else:
        return None
    power = match.groupdict().get("power")
    return (f"{value}e{power}", f"{bar}e{power}") if power else (value, bar)


def second_meaning(cell: str) -> str | None:
    """What else a cell may mean, if it is not safe to compute. A leading = says that it is."""
    if len(cell) > _LONGEST_CELL or cell.startswith("="):
        return None
    return next((meaning for form, meaning in _SECOND_MEANINGS if re.fullmatch(form, cell)), None)
