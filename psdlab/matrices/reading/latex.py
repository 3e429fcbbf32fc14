"""LaTeX's matrix, array and tabular environments."""

import re
from functools import cache
from itertools import islice

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import grid
from psdlab.matrices.reading.reader_options import ReaderOptions, choose, shown
from psdlab.matrices.reading.size_limits import LIMITS, limit
from psdlab.matrices.reading.tables import read_table
from psdlab.matrices.reading.tokens import Dialect, Row

_BEGIN = re.compile(r"\\begin\s*\{([pbBvV]?(?:small|Nice)?[mM]atrix\*?|array|tabular)\}")
_BARE_ROW = re.compile(r"\A\s*(?:[^&\s][^&\n]*)?&.*\\\\")
MARK = f"{_BEGIN.pattern}|{_BARE_ROW.pattern}"
_COLUMN_LAYOUT = re.compile(r"\s*(?:\[[a-z]\]\s*)?\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}")
_ROW_END = re.compile(r"\\\\(?:\[[-0-9.]+[a-z]{2}\])?|\\cr\b")
_RULE = re.compile(r"\\(?:hline|(?:top|mid|bottom)rule|cline\{[-0-9]*\})")
_SPACING = re.compile(
    r"\\[,;:! ]|~|\$|\\(?:q?quad|displaystyle|textstyle|left|right|[bB]igg?[lr]?)(?![a-zA-Z])"
    r"|\\h?phantom\{[^{}]*\}"
)
_FONT = re.compile(r"\\(?:math(?:bf|rm|it)|text(?:bf|rm|it)?|boldsymbol|bm|num)\s*\{([^{}]*)\}")
# An argument holds no command, so the innermost commands are rewritten first.
_ARGUMENT = r"\s*(?:\{([^{}\\]*)\}|([0-9]|phi|pi))"  # Of its two groups, one stays empty.
_REWRITES = {
    rf"\\(?:[dtcs]|nice)?frac{_ARGUMENT}{_ARGUMENT}": r" ((\1\2)/(\3\4))",
    rf"\\sqrt\s*\[([0-9]+)\]{_ARGUMENT}": r" ((\2\3)^(1/\1))",
    rf"\\sqrt{_ARGUMENT}": r" sqrt(\1\2)",
    r"\^\s*\{([^{}\\]*)\}": r"^(\1)",
}
# 1\frac12 may be a product or a mixed number, and 1/2\sqrt2 may have its root above or below.
_AMBIGUOUS = re.compile(r"[0-9]\s*\\[dt]?frac\s*(?:\{[0-9]+\}|[0-9]){2}|/[0-9]+\\(?:sqrt|phi)")
# What may stand just outside the environment without multiplying or transposing it.
_OPENERS = re.compile(r"\\left\s*[(\[.]|[(\[&{]|\\(?:small|footnotesize|scriptsize|tiny)\b")
_HARMLESS_BEFORE = re.compile(
    r"(?:^|=|\$|\\\[|\\\(|\\begin\{\w+\*?\}|\\label\{[^{}]*\}|:|(?<![\\\w])[A-Za-z]{2,}\.?)$"
)
_ACTS_AFTER = re.compile(
    r"\s*(?:\\right\s*[)\].]|[)\]])?\s*(?:[-+*/^'0-9]|\\(?:cdot|times|circ|otimes|[dt]?frac|sqrt)\b)"
)


def read(text: str, options: ReaderOptions) -> Matrix:
    text = Dialect(r"(?<!\\)%").uncommented(text)
    if _BARE_ROW.match(text) and not _BEGIN.search(text):
        return read_table(_rows(text, 0, len(text)), options)
    begins = list(islice(_BEGIN.finditer(text), LIMITS["matrices"] + 1))
    begin = begins[choose([_name(_before(text, begin)) for begin in begins], options)]
    line = text.count("\n", 0, begin.start()) + 1
    end = re.compile(rf"\\end\s*\{{{re.escape(begin[1])}\}}").search(text, begin.end())
    if end is None:
        raise ValueError(f"the {begin[1]} on line {line} never ends: the text is truncated")
    has_columns, is_starred = begin[1] in ("array", "tabular"), begin[1].endswith("*")
    layout = re.compile(_COLUMN_LAYOUT if has_columns else r"\[[lcr]\]" * is_starred)
    start = (layout.match(text, begin.end()) or begin).end()
    if "\\pm" in text[begin.end() : start]:
        raise ValueError(
            f"line {line}: the layout puts \\pm between columns, so some hold error bars; write "
            "each value with its bar in one cell"
        )
    rows = _rows(text, start, end.start())
    if begin[1] == "tabular":
        return read_table(rows, options)
    if not _HARMLESS_BEFORE.search(_before(text, begin)) or _ACTS_AFTER.match(text, end.end()):
        raise ValueError(
            f"line {line}: what stands beside the {begin[1]} might change it, as a factor or a "
            "transpose would; give the matrix itself"
        )
    return grid.to_matrix(grid.without_stated_labels(rows, options), options)


def _before(text: str, begin: re.Match[str]) -> str:
    """The text just before an environment, without the brackets that open around it."""
    before = text[max(begin.start() - 200, 0) : begin.start()]
    return re.sub(rf"(?:(?<!\\)(?:{_OPENERS.pattern})|\\[,;! ]|\s)+$", "", before)


def _name(before: str) -> str:
    name = re.search(r"([A-Za-z][\w{}]*)[\s&]*:?=$", before)
    return re.sub("[{}]", "", name[1]) if name else ""


def _rows(text: str, start: int, stop: int) -> list[Row]:
    limit(text.count("\\\\", start, stop), "lines")
    rows, line, entry = [], text.count("\n", 0, start) + 1, cache(_entry)
    for content in _ROW_END.split(text[start:stop]):
        cells = [entry(cell) for cell in _RULE.sub("", content).split("&")]
        line += content.count("\n")
        rows += [Row(line - content.lstrip().count("\n"), cells)] * (cells != [""])
    return rows


def _entry(cell: str) -> str:
    """A cell with LaTeX's commands spelled out. Unknown ones stay, to be refused."""
    limit(len(cell), "characters in an entry")
    text = _FONT.sub(r"\1", _SPACING.sub(" ", cell))
    text = re.sub(r"\{\s*\\pm\s*\}|\\pm(?![a-zA-Z])", " ± ", text)
    text = re.sub(r"^\s*\{([^{}]*)\}\s*$", r"\1", text)
    if _AMBIGUOUS.search(text):
        raise ValueError(
            f"{shown(cell.strip())} can be read in two ways; write out the \\cdot, + or brackets"
        )
    text = re.sub(r"\\(?:var(?=phi))?(phi|pi|cos|sin)(?![a-zA-Z])", r" \1", text)
    text = re.sub(r"\\(?:cdot|times)(?![a-zA-Z])", " *", text)
    for _ in range(min(text.count("\\") + text.count("^"), 20)):
        for pattern, replacement in _REWRITES.items():
            text = re.sub(pattern, replacement, text)
    text = " ".join(text.replace("{", "(").replace("}", ")").split())
    return re.sub(r"(cos|sin) \(", r"\1(", text).replace("( ", "(").replace(" )", ")")
