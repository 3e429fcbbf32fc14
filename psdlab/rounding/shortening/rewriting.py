"""A certificate with the same numbers in shorter text, and a box with fewer digits."""

import math
import re
from collections.abc import Collection, Iterator
from decimal import Decimal
from fractions import Fraction

from psdlab.checker.numbers.syntax import NAME
from psdlab.proofs import Certificate, drafting
from psdlab.rounding.shortening.spelling import spelled

_NUMBERS = ("a", "b", "A", "B", "a_weights", "b_weights", "symmetry", "scales")
_LONG_DECIMAL = re.compile(r"\d+\.\d{8,}(?:e[-+]?\d+)?")
_BOX_DIGITS = (5, 7, 10, 14, 18)
_SPARE_DIGITS = 2  # of a box's centre, beyond its radius


def respelled(
    certificate: Certificate, care: int = 0, verbatim: Collection[str] = ()
) -> Certificate:
    """The same numbers with names for those that repeat; not yet checked. See `spelled`."""
    document = certificate.to_document()
    definitions = document.get("definitions", {})
    stored = {key: document[key] for key in _NUMBERS if key in document}
    texts: list[str] = []
    drafting.mapped(texts.append, stored)
    # X keeps the words in which the user knows it.
    kept = set(NAME.findall(str([document.get("matrix"), document.get("radius")])))
    for name in reversed(definitions):
        kept.update(NAME.findall(definitions[name]) if name in kept else ())
    new, needed = spelled(texts, definitions, kept, care, verbatim)
    return Certificate.from_document(
        document | drafting.mapped(new.get, stored) | {"definitions": needed}
    )


def coarser_boxes(box: Certificate) -> Iterator[Certificate]:
    """Boxes with fewer digits around the same solution, not yet checked; the widest first."""
    size = min(max(abs(root).max() for root in side) for side in (box.center.a, box.center.b))
    for digits in _BOX_DIGITS:
        document, exponent = box.to_document(), math.floor(math.log10(size or 1)) - digits
        places = [*document["unknowns"], *(place for place, _ in document.get("copies", ()))]
        for side, factor, row, column, *_ in places:
            for entries in (
                document[each][factor][row] for each in ("ab" if box.symmetric else side)
            ):
                entries[column] = _rounded(entries[column], exponent - _SPARE_DIGITS)
        yield Certificate.from_document(document | {"radius": f"1e{exponent}"})


def _rounded(text: str, exponent: int) -> str:
    """The text with its long decimals rounded to that power of ten."""

    def shorter(match: re.Match[str]) -> str:
        digits = round(Fraction(match[0]) / Fraction(10) ** exponent)
        return min(match[0], str(Decimal(f"{digits}e{exponent}")).lower(), key=len)

    return _LONG_DECIMAL.sub(shorter, text)
