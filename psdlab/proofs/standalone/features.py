"""Optional parts, which a script holds only if its claim has the word that they are named by."""

from collections.abc import Callable
from typing import Any

FEATURES: dict[str, Callable[..., Any]] = {}


def require(condition: object, fault: str) -> None:
    if not condition:
        raise SystemExit(f"REJECTED\n  {fault}")


def feature(*words: str) -> Callable[..., Any]:
    """Register the function that deals with these words of a claim."""

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        FEATURES.update(dict.fromkeys(words, function))
        return function

    return register


def part_for(word: str) -> Callable[..., Any]:
    require(word in FEATURES, f"this script does not know {word!a}")
    return FEATURES[word]
