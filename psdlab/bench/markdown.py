"""A table of results."""

from collections.abc import Sequence
from dataclasses import dataclass

Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    """Rows of cells. A float is shown to three digits, and None as nothing."""

    title: str
    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    def to_markdown(self) -> str:
        lines = [_line(self.header), "|---" * len(self.header) + "|", *map(_line, self.rows)]
        return "\n\n".join(filter(None, [f"### {self.title}", "\n".join(lines), self.note]))


def format_cell(cell: Cell) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if not isinstance(cell, float):
        return str(cell)
    if cell and abs(cell) < 1e-3:
        return f"{cell:.1e}".replace("e-0", "e-")
    return f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.3g}"


def _line(cells: Sequence[Cell]) -> str:
    return "| " + " | ".join(format_cell(cell).replace("|", r"\|") for cell in cells) + " |"
