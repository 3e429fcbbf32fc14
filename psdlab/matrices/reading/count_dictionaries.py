"""Dictionaries from outcomes to counts, as Qiskit, Cirq and `collections.Counter` give them."""

import json
import re
from typing import Any

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import grid
from psdlab.matrices.reading.reader_options import ReaderOptions, shown
from psdlab.matrices.reading.size_limits import limit
from psdlab.matrices.reading.tokens import Dialect, Row, split
from psdlab.support import files
from psdlab.support.notices import notify

Counts = dict[str, str]  # Each outcome, and its count as it was written.
Runs = dict[str, dict[str, Counts]]  # For each state, the counts of each measurement.

# A dictionary that begins the text, perhaps inside lists, in JSON or as Python prints it.
MARK = (
    r"""\A(?:\s*#.*\n){0,99}(?:\s*\w+ ?= ?)?[\[\s]*(?:Counter\()?"""
    r"""\{\s*(?:"[^"\n]*"|'[^'\n]*'|-?[0-9]+) ?:"""
)
_OUTCOME = re.compile(r"[-+]?[0-9][0-9 ]*|0x[0-9a-f]+|[-+HVDARL]+|\|.*[>⟩]|(?i:up|down)")
_OUTCOMES_SHOWN = 8


def read(text: str, options: ReaderOptions) -> Matrix:
    """One list or dictionary, or a dictionary on each line."""
    text = re.sub(r"\A\s*\w+ ?= ?", "", Dialect(r"^\s*#").uncommented(text))
    text = re.sub(r"(?:Counter|np\.\w+)\(([^()]*)\)", r"\1", text).replace("'", '"')
    text = re.sub(r"(?<=[{,])\s*(-?[0-9]+) ?:", r'"\1":', text)
    text = re.sub(r",(?=\s*[\]}])", "", text)
    parts = [part for part in split(text, r"[\s,]+") if part]
    wrapped = f'{{"": [{", ".join(parts)}]}}'
    files.loads(wrapped.encode(errors="replace"))  # It checks the limits, and for repeated keys.
    values = json.loads(wrapped, parse_float=str, parse_int=str)[""]
    runs = runs_in(values[0] if len(values) == 1 else values)
    if runs is None:
        raise ValueError(
            "these dictionaries are not counts such as {'00': 470, '11': 530}, whose keys are "
            'outcomes; give a list of rows, as pandas writes with orient="values"'
        )
    return to_matrix(runs, options)


def runs_in(value: Any) -> Runs | None:
    """The counts by state and measurement, if that is all that a value of JSON holds."""
    if _is_counts(value):
        states = {"0": {"": value}}
    else:
        states = {
            name: {"": state} if _is_counts(state) else _named(state)
            for name, state in _named(value).items()
        }
    found = [counts for state in states.values() for counts in state.values()]
    if not all(states.values()) or not all(map(_is_counts, found)):
        return None
    return states if len({outcome for counts in found for outcome in counts}) > 1 else None


def _named(value: Any) -> dict[str, Any]:
    if isinstance(value, list):
        return {str(index): item for index, item in enumerate(value)}
    return value if isinstance(value, dict) else {}


def _is_counts(value: Any) -> bool:
    return isinstance(value, dict) and all(
        _OUTCOME.fullmatch(outcome) and isinstance(count, str) for outcome, count in value.items()
    )


def to_matrix(runs: Runs, options: ReaderOptions) -> Matrix:
    """A row for each state, and a column for each outcome that some state has."""
    first, *_ = runs
    for name, state in runs.items():
        if state.keys() != runs[first].keys():
            raise ValueError(
                f"the states {shown(first)} and {shown(name)} have different measurements; write "
                "{} for a measurement that was not run"
            )
    columns: list[tuple[str, str]] = []
    measurements = []
    for measurement in runs[first]:
        outcomes = _in_order([key for state in runs.values() for key in state[measurement]])
        measurements.append(list(range(len(columns), len(columns) + len(outcomes))))
        columns += [(measurement, outcome) for outcome in outcomes]
    limit(len(runs) * len(columns), "entries")
    rows = [
        Row(0, [state[measurement].get(outcome, "0") for measurement, outcome in columns])
        for state in runs.values()
    ]
    matrix = grid.to_matrix(rows, options)
    headings = [":".join(filter(None, column)) for column in columns]
    if options.read_as in (None, "matrix"):
        matrix.measurements = [group for group in measurements if group]
        is_listed = list(runs) == list(map(str, range(len(runs))))
        matrix = matrix.labelled(rows=() if is_listed else list(runs), columns=headings)
    names = list(map(shown, headings[:_OUTCOMES_SHOWN]))
    more = ", ..." if len(columns) > _OUTCOMES_SHOWN else ""
    notify(
        f"the dictionaries were read as counts, with a row for each of {len(runs)} states and "
        f"columns for the outcomes {', '.join(names)}{more}; an outcome that is not listed is 0"
    )
    return matrix


def _in_order(outcomes: list[str]) -> list[str]:
    """Numbers in rising order, since programs list them in any. Names stay as they came."""
    distinct = list(dict.fromkeys(outcomes))
    if all(re.fullmatch("[0-9 ]+|0x[0-9a-f]+", outcome) for outcome in distinct):
        return sorted(distinct, key=lambda outcome: (len(outcome), outcome))
    return distinct
