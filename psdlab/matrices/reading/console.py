"""Undo the layout of a matrix that MATLAB, Octave, Julia, R or pandas printed."""

import re

from psdlab.matrices.reading.grid import TRUNCATED

Line = tuple[int, str]  # A line's number, and its text.

_NAME = re.compile(r"\s*+[A-Za-z][\w.]*+(?:\([:,0-9]++\))? =\s*+")
_FACTOR = re.compile(r"\s*+1\.0++(e[-+][0-9]++)\s*+\*\s*+")
_COLUMNS = re.compile(r"\s*+Columns? ([0-9]{1,9})(?: (?:through|and) ([0-9]{1,9}))?:?\s*+")
_IGNORED = re.compile(
    r"\s*+(?:>>.*|[0-9]++[×x][0-9]++ [A-Za-z].*|\[[0-9]++ rows x [0-9]++ columns\]\s*+)"
)
_SPARSE_ENTRY = re.compile(r"\s*+\([0-9]++, ?[0-9]++\)\s++(?:->\s++)?\S++\s*+")
_R_LABEL = re.compile(r"\[([0-9]*+),([0-9]*+)\]")
_OCTAVE_FIELD = re.compile(r"# (name|type): (.*)")
_OCTAVE_TABLES = ("matrix", "bool matrix", "float matrix", "scalar")


def from_comment(number: int, comment: str) -> list[Line]:
    """What a comment stands for: Octave's `save` names its variables in comments."""
    field = _OCTAVE_FIELD.fullmatch(comment[:200].strip())
    if field and field[1] == "name":
        return [(number, ""), (number, f"{field[2]} =")]
    if field and field[2].endswith("matrix") and field[2] not in _OCTAVE_TABLES:
        raise ValueError(f"line {number}: save this kind of Octave matrix with save -v7")
    return []


def unfold(lines: list[Line]) -> list[Line]:
    """The lines with blocks of columns side by side again, and common factors multiplied in."""
    sections: list[list[Line]] = [[]]
    for number, text in lines:
        if _SPARSE_ENTRY.fullmatch(text):
            raise ValueError(
                f"line {number}: the print of a sparse matrix does not give its size; print the "
                "full matrix, or save it as .mat, .npz or .mtx"
            )
        if "getOption(" in text:
            raise ValueError(f"line {number}: {TRUNCATED}")
        if _NAME.fullmatch(text):
            sections += [[(number, ""), (number, text.strip().rstrip("= ") + ":")], []]
        elif not _IGNORED.fullmatch(text):
            # The commas in R's labels are no delimiters, and 1//2 is a fraction in Julia.
            text = _R_LABEL.sub(r"[\1_\2]", text) if "[" in text else text
            sections[-1].append((number, text.replace("//", "/")))
    return [line for section in sections for line in _joined(_scaled(section))]


def _scaled(lines: list[Line]) -> list[Line]:
    scaled, exponent = [], ""
    for number, text in lines:
        if factor := _FACTOR.fullmatch(text):
            exponent = factor[1]
        elif exponent and not _COLUMNS.fullmatch(text):
            if re.search(r"(?<![0-9])0\.0++(?![0-9])", text):
                raise ValueError(
                    f"line {number}: under the common factor, an entry that is not zero is "
                    "printed as zero; print the matrix with mat2str(X, 17), or save it as .mat"
                )
            scaled.append((number, " ".join(entry + exponent for entry in text.split())))
        else:
            scaled.append((number, text))
    return scaled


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
