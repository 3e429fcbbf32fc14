"""Undo the layout of a matrix that a program printed, and find the size that it states."""

import re
from typing import Any

from psdlab.matrices.reading.grid import TRUNCATED
from psdlab.matrices.reading.size_limits import limit
from psdlab.matrices.reading.tokens import Line

_NAME = re.compile(r"\s*[A-Za-z][\w.]*(?:\([:,0-9]+\))? =\s*")
_FACTOR = re.compile(r"\s*1\.0+(e[-+][0-9]+)\s*\*\s*")
_COLUMNS = re.compile(r"\s*Columns? ([0-9]{1,9})(?: (?:through|and) ([0-9]{1,9}))?:?\s*")
_SIZE = r"(?P<m>[0-9]{1,9})%s(?P<n>[0-9]{1,9})"
# How each program states the size, and whether that says that its print has no labels.
_TITLES = [
    (_SIZE % "×" + r" (?:[A-Za-z][\w.(:]*\{|BitMatrix)", True),  # Julia
    (_SIZE % " x " + " (?:dense|sparse) matrix over", True),  # Sage
    (_SIZE % "[ \t]+" + r" *\n[ \t]*o[0-9]+ : Matrix", True),  # Macaulay2
    ("# rows: " + _SIZE % "\n# columns: ", True),  # Octave
    (_SIZE % "[×x]" + r" (?:\w+ )?(?:array|[mM]atrix|table|DataFrame)\b", False),  # MATLAB
    (r"\[" + _SIZE % " rows x " + r" columns\]", False),  # pandas
]
# What each program adds to the rows. A line that becomes "#" is a comment.
_REWRITES: list[tuple[str, Any]] = [
    (r"^# name: (\w+) *$", r"\1 ="),  # Octave
    (r"^[ \t]*(?:o[0-9]+ = )?(?:\{[-0-9, ]+\} )?\| ([^|\n]*)\| *$", r"\1"),  # Macaulay2
    (r"^(?:[0-9]+-element [\w ]+\{|pm::\w*Matrix<).*", "#"),  # Julia, polymake
    (r"^([0-9]+):(?=[^:\s]+ [^:\n]*$)", r"row\1 "),  # polymake's rows_labeled
    (r"(?<!\S)⋅(?![ \t]*[^\s⋅0-9])(?:(?<=  ⋅)|(?<=^ ⋅))", "0"),  # Julia's sparse zero
    (r"(?<!\S)\[(,[0-9]+|[0-9]+,)\](?!\S)", lambda m: m[0].replace(",", "_")),  # R
]
_REFUSED = {
    r"\s*\([0-9]+, ?[0-9]+\)\s+(?:->\s+)?\S+\s*$": "the print of a sparse matrix does not give "
    "its size; print the full matrix, or save it as .mat, .npz or .mtx",
    r".*getOption\(": TRUNCATED,
    r"(?!.*[a-z]://).*(?:\s//|//(?![0-9(]))": "// may begin a comment or make a fraction; begin a "
    "comment with '# ', or write a fraction without spaces",
}
_INPUT = re.compile(r"^[ \t]*(?:julia>|sage:|i[0-9]+ :).*", re.MULTILINE)
_SPARSE_ROW = re.compile(r"^[ \t]*\(([0-9]{1,4})\)((?: \([0-9]+ [^()\s]+\))*) *$", re.MULTILINE)


def undress(text: str) -> tuple[str, list[tuple[int, int]], bool]:
    """The text without what programs add, the sizes stated in it, and whether it has no labels."""
    if re.search(r"^# type: (?:sparse|diagonal|permutation|complex).*matrix", text, re.MULTILINE):
        raise ValueError("save this kind of Octave matrix with save -v7")
    sizes: list[tuple[int, int]] = []
    has_no_labels = False
    for pattern, is_bare in _TITLES:
        title = re.compile(rf"^[ \t]*{pattern}.*", re.MULTILINE)
        found = [(int(match["m"]), int(match["n"])) for match in title.finditer(text)]
        text = title.sub(lambda match: "#" + "\n#" * match[0].count("\n"), text)
        sizes, has_no_labels = sizes + found, has_no_labels or (is_bare and bool(found))
    text = _INPUT.sub("#", text) if sizes else text  # The output is what counts.
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
    return dense(text), sizes, has_no_labels


def dense(text: str) -> str:
    """The text with polymake's sparse rows, such as `(4) (0 1) (3 2)`, written out."""
    limit(sum(int(row[1]) for row in _SPARSE_ROW.finditer(text)), "entries")
    pairs = re.compile(r"([0-9]+) ([^)]+)").findall
    return _SPARSE_ROW.sub(lambda row: " ".join(filled(int(row[1]), pairs(row[2]))), text)


def filled(width: int, pairs: list[tuple[str, Any]]) -> list[Any]:
    """The row with these entries at these places, and zeros elsewhere."""
    given = dict(pairs)
    row = [given.pop(str(j), "0") for j in range(min(width, 10**4))]
    if given or len(row) < width or len(pairs) > len(dict(pairs)):
        raise ValueError(f"a sparse row of length {width} has a place outside it, or one twice")
    return row


def unfold(lines: list[Line]) -> list[Line]:
    """The lines with blocks of columns side by side again, and common factors multiplied in."""
    sections: list[list[Line]] = [[]]
    exponent = ""
    for number, text in lines:
        for pattern, cause in _REFUSED.items():
            if re.match(pattern, text):
                raise ValueError(f"line {number}: {cause}")
        if _NAME.fullmatch(text):
            sections += [[(number, ""), (number, text.strip().rstrip("= ") + ":")], []]
            exponent = ""
        elif factor := _FACTOR.fullmatch(text):
            exponent = factor[1]
        elif not text.lstrip().startswith(">>"):
            sections[-1].append((number, _scaled(text.replace("//", "/"), exponent, number)))
    return [line for section in sections for line in _joined(section)]


def _scaled(text: str, exponent: str, number: int) -> str:
    if not exponent or _COLUMNS.fullmatch(text):
        return text
    if re.search(r"(?<![0-9])0\.0+(?![0-9])", text):
        raise ValueError(
            f"line {number}: under the common factor, an entry that is not zero is "
            "printed as zero; print the matrix with mat2str(X, 17), or save it as .mat"
        )
    return " ".join(entry + exponent for entry in text.split())


def _joined(lines: list[Line]) -> list[Line]:
    starts = [index for index, (_, text) in enumerate(lines) if _COLUMNS.fullmatch(text)]
    if not starts:
        return lines
    blocks: list[list[Line]] = []
    columns = 0
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        number, heading = lines[start]
        first, last = (int(text) for text in (re.findall("[0-9]+", heading) * 2)[:2])
        block = [line for line in lines[start + 1 : end] if line[1].strip()]
        is_whole = all(len(text.split()) == last - first + 1 for _, text in block)
        if first != columns + 1 or not is_whole or (blocks and len(block) != len(blocks[0])):
            raise ValueError(
                f"line {number}: this block of columns does not fit its heading or the block "
                "before it, so part of the print is missing"
            )
        blocks.append(block)
        columns = last
    if len(blocks) == 1:
        raise ValueError(f"line {lines[starts[0]][0]}: the other blocks of columns are missing")
    rows = [(row[0][0], " ".join(text for _, text in row)) for row in zip(*blocks, strict=True)]
    return lines[: starts[0]] + rows
