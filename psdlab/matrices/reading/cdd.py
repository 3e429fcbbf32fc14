"""The .ine and .ext files that cddlib and lrs read and print."""

import re
from dataclasses import dataclass, field

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import foreign, grid, polyhedra
from psdlab.matrices.reading.reader_options import ReaderOptions, choose, shown
from psdlab.matrices.reading.size_limits import limit
from psdlab.matrices.reading.tokens import Dialect, Row
from psdlab.support.notices import notify

_SIZE = r"([0-9]{1,9}|\*+)\s+([0-9]{1,9})\s+(?:integer|rational|real)"
MARK = rf"^[ \t]*(?:begin|[HV]-representation)[ \t]*$|\bbegin\s+{_SIZE}"

# lrs writes ***** for the number of rows, and may describe each row on a line before it.
_DIALECT = Dialect(r"^\s*(?:\*(?!\*{4} +[0-9])|[VF]#[0-9]|slack ineq)|#")
_KINDS = {"h-representation": "H", "v-representation": "V", "hull": "V"}
_LINEARITY = ("linearity", "equality", "partial_enum", "partial_enumeration")
_CHANGES = ("project", "preprojection", "eliminate", "extract", "voronoi", "strict_inequality")
_PARTIAL = re.compile(r"^\*(?:maxoutput|maxdepth|mindepth|truncate|restart|bound)\b", re.MULTILINE)
_GRAPHS = ("ecd_file:", "ead_file:", "icd_file:", "iad_file:")  # of incidence and adjacency


@dataclass
class _Block:
    """The lines before "begin", between it and "end", and after that."""

    before: list[Row]
    body: list[Row] = field(default_factory=list)
    after: list[Row] = field(default_factory=list)
    is_ended: bool = False

    @property
    def name(self) -> str:
        return next((cell for row in self.before for cell in row.cells if _is_kind(cell)), "")


def read(text: str, options: ReaderOptions) -> Matrix:
    blocks = _blocks(_DIALECT.rows(text))
    if not blocks:
        foreign.refuse_polytope(text, options)
        raise ValueError('a file of cddlib or lrs has its rows between "begin" and "end"')
    block = _chosen(blocks, options)
    rows = _rows(block.body)
    if partial := _PARTIAL.search(text):
        notify(f"lrs ran with {shown(partial[0][1:])}, so its list of rows may be incomplete")
    kinds, linear, signs = _settings(block, rows)
    rest = [row for i, row in enumerate(rows) if i not in linear]
    marked = [rows[i] for i in sorted(linear)]
    if _kind(kinds, options) == "V":
        return polyhedra.generated(rest, marked, options)
    return grid.hull(options, inequalities=rest + signs, equations=marked)


def _is_kind(word: str) -> bool:
    return word.lower() in ("h-representation", "v-representation")


def _statements(line: Row) -> list[Row]:
    """The line in parts, with each keyword alone, since both programs read word by word."""
    parts = [Row(line.line, [])]
    for index, cell in enumerate(line.cells):
        # In a title, "begin" and "end" are just words.
        before, after = line.cells[index - 1], "".join(line.cells[index + 1 : index + 2])
        is_begin = cell == "begin" and (after.isdigit() or _is_kind(before))
        is_end = cell == "end" and before[-1:].isdigit()
        if is_begin or is_end or _is_kind(cell):
            parts += [Row(line.line, [cell]), Row(line.line, [])]
        else:
            parts[-1].cells.append(cell)
    return [part for part in parts if part.cells]


def _blocks(lines: list[Row]) -> list[_Block]:
    blocks: list[_Block] = []
    pending: list[Row] = []  # The lines since the last "begin" or "end".
    for row in (part for line in lines for part in _statements(line)):
        word = " ".join(row.cells).lower()
        if word == "begin":
            # What stands between two blocks belongs to the second from its heading on.
            headings = [i for i, line in enumerate(pending) if _is_kind(line.cells[0])]
            start = headings[-1] if blocks and headings else 0
            if blocks:
                blocks[-1].after = pending[:start]
            blocks.append(_Block(pending[start:]))
            limit(len(blocks), "matrices")
            pending = []
        elif word == "end" and blocks and not blocks[-1].is_ended:
            blocks[-1].body, blocks[-1].is_ended, pending = pending, True, []
        else:
            pending.append(row)
    if blocks:
        blocks[-1].after = pending
    return blocks


def _chosen(blocks: list[_Block], options: ReaderOptions) -> _Block:
    unended = [block for block in blocks if not block.is_ended]
    if not blocks[-1].is_ended or any(
        b.after[:1] and not b.after[0].cells[0].startswith("*") for b in unended
    ):
        raise ValueError('the line "end" is missing: the file is truncated')
    if unended:
        notify("lrs began again with longer integers, so only its last list of rows was read")
    ended = [block for block in blocks if block.is_ended]
    polytopes = [b for b in ended if not any(row.cells[0] in _GRAPHS for row in b.before)]
    if not polytopes:
        raise ValueError("this file lists incidences or adjacencies; give the .ine or .ext file")
    if len(polytopes) < len(ended):
        notify("skipped the lists of incidences and adjacencies")
    return polytopes[choose([block.name for block in polytopes], options, "polytopes")]


def _rows(body: list[Row]) -> list[Row]:
    """The rows that the size announces. They need not have a line each."""
    words = [(row.line, word) for row in body for cell in row.cells for word in _words(cell)]
    size = re.fullmatch(_SIZE, " ".join(cell for _, cell in words[:3]).lower())
    if size is None or (width := int(size[2])) < 2:
        raise ValueError(
            '"begin" should be followed by the rows, columns and type, as in "6 4 rational"'
        )
    size_line, entries = words[0][0], words[3:]
    if len(entries) % width:
        polyhedra.check_width([row for row in body if row.line > size_line], width)
        raise ValueError(f"the {len(entries)} entries do not make rows of the stated {width}")
    starts = range(0, len(entries), width)
    rows = [Row(entries[i][0], [cell for _, cell in entries[i : i + width]]) for i in starts]
    if not rows or (size[1].isdigit() and len(rows) != int(size[1])):
        raise ValueError(f"line {size_line} announces {size[1]} rows, but {len(rows)} follow")
    if inside := [entries[i][0] for i in starts[1:] if entries[i][0] == entries[i - 1][0]]:
        notify(f"a new row begins within line {inside[0]}, as each has {width} entries")
    return rows


def _words(cell: str) -> list[str]:
    """The tokenizer takes the stars that lrs prints in "***** 3" for a product."""
    return cell.split() if cell.startswith("*") else [cell]


def _settings(block: _Block, rows: list[Row]) -> tuple[set[str], set[int], list[Row]]:
    """The stated representations, the rows that are linear, and the implied inequalities."""
    kinds, linear, signs, skipped = set(), set(), [], []
    lines = [(row, False) for row in block.before] + [(row, True) for row in block.after]
    for row, is_after in lines:
        word, is_alone = row.cells[0].lower(), len(row.cells) == 1
        if is_after and is_alone and (word == "nonnegative" or _is_kind(word)):
            notify(f'{row} was ignored, as lrs and cddlib ignore it after "end"')
        elif word in _KINDS and is_alone:
            kinds.add(_KINDS[word])
            if word == "hull":
                _tell_of_difference(row, "cddlib" if is_after else "lrs")
        elif word in _LINEARITY:
            linear |= _indices(row, len(rows))
            if word != "linearity":
                _tell_of_difference(row, "cddlib")
        elif word == "nonnegative" and is_alone:
            width = range(len(rows[0].cells))
            signs = [Row(row.line, [str(int(i == j)) for j in width]) for i in width[1:]]
            _tell_of_difference(row, "lrs")
        elif word in _CHANGES and all(map(str.isdigit, row.cells[1:])):
            raise ValueError(f"{row} changes the polytope; give the result, without this line")
        else:
            skipped.append(str(row))
    if skipped:
        notify(f"skipped {', '.join(skipped[:4])}{' and more' * (len(skipped) > 4)}")
    return kinds, linear, signs


def _tell_of_difference(row: Row, program: str) -> None:
    other = "lrs" if program == "cddlib" else "cddlib"
    notify(f"{row} was obeyed, as {program} does; {other} ignores it")


def _kind(stated: set[str], options: ReaderOptions) -> str:
    if len(stated) > 1:
        raise ValueError('say either "H-representation" or "V-representation" before "begin"')
    if stated:
        return stated.pop()
    if options.suffix == ".ext" or options.read_as in ("points", "rays"):
        notify('the rows were read as vertices; lrs and cddlib would need "V-representation"')
        return "V"
    notify('with no line "V-representation", the rows are inequalities, as for lrs and cddlib')
    return "H"


def _indices(row: Row, count: int) -> set[int]:
    numbers = [int(cell) if re.fullmatch("[0-9]{1,9}", cell) else -1 for cell in row.cells[1:]]
    if numbers[:1] != [len(numbers) - 1] or not all(1 <= n <= count for n in numbers[1:]):
        raise ValueError(f"{row} should give a count, then that many rows from 1 to {count}")
    return {number - 1 for number in numbers[1:]}
