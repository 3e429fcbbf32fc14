"""What a script runs."""

import json
import sys

from psdlab.proofs.standalone.algebra import N
from psdlab.proofs.standalone.features import part_for, require


def main(text: str, order: int) -> None:
    """Any even order will do, if each angle in the claim is a multiple of pi / order."""
    sys.set_int_max_str_digits(0)
    require(order > 0 and order % 2 == 0, "the order must be even")
    N.order, claim = order, json.loads(text)
    try:
        statement = part_for(claim["format"])(claim)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise SystemExit(f"REJECTED\n  the claim is malformed or singular: {error!a}") from error
    print(f"PROVED: {ascii(statement)[1:-1]}.")
