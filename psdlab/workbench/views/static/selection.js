// Which cells are selected, by mouse and by keyboard.

const ARROWS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

class Selection {
  constructor(grid, onChange) {
    Object.assign(this, { grid, onChange, keys: new Set(), cursorKey: null, anchorKey: null });
    grid.node.onmousedown = (event) => this.press(event);
    grid.node.onmouseover = (event) => {
      const key = event.target.dataset.key;
      if (key && this.dragging && event.buttons === 1) this.extendTo(grid.cells.get(key));
    };
    grid.node.onmouseup = () => (this.dragging = false);
  }

  get cursor() {
    return this.grid.cells.get(this.cursorKey);
  }

  get entries() {
    return [...this.keys].map((key) => key.split(",").map((part, i) => (i ? Number(part) : part)));
  }

  press(event) {
    const first = event.target.closest(".psd-name")?.dataset.first;
    const cell = this.grid.cells.get(first ?? event.target.dataset.key);
    this.dragging = Boolean(cell) && !first;
    if (!cell || event.button !== 0) return;
    event.preventDefault();
    this.grid.node.focus({ preventScroll: true });
    if (first) this.widen("factor", cell);
    else if (event.shiftKey) this.extendTo(cell);
    else if (event.ctrlKey || event.metaKey) this.toggle(cell);
    else this.moveTo(cell);
  }

  step(arrow, extend) {
    if (!this.cursor) return;
    const next = this.grid.neighbour(this.cursor, ...ARROWS[arrow]);
    if (extend) this.extendTo(next);
    else this.moveTo(next);
    next.node.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  moveTo(cell) {
    this.anchorKey = cell.key;
    this.set([cell], cell);
  }

  extendTo(cell) {
    const anchor = this.grid.cells.get(this.anchorKey);
    if (anchor?.side !== cell.side) return this.moveTo(cell);
    const between = (other, axis) => (other[axis] - anchor[axis]) * (other[axis] - cell[axis]) <= 0;
    const isInside = (other) =>
      other.side === cell.side && between(other, "row") && between(other, "across");
    this.set(this.grid.where(isInside), cell);
  }

  toggle(cell) {
    const others = this.grid.where((other) => this.keys.has(other.key) && other !== cell);
    const isRemoved = this.keys.has(cell.key) && others.length > 0;
    this.set(isRemoved ? others : [...others, cell], isRemoved ? others[0] : cell);
  }

  // `axis` is "row", "column" or "factor".
  widen(axis, cell = this.cursor) {
    if (!cell) return;
    const shares = (other) => ["side", "factor", axis].every((name) => other[name] === cell[name]);
    this.set(this.grid.where(shares), cell);
  }

  set(cells, cursor) {
    this.keys = new Set(cells.map((cell) => cell.key));
    this.cursorKey = cursor.key;
    this.mark();
    this.onChange();
  }

  // Also after the grid was rebuilt, when selected cells may be gone.
  mark() {
    if (!this.grid.cells.size) return;
    if (!this.cursor) return this.moveTo(this.grid.cells.values().next().value);
    this.keys = new Set([...this.keys].filter((key) => this.grid.cells.has(key)));
    for (const { key, node } of this.grid.cells.values()) {
      const selected = String(this.keys.has(key));
      if (node.ariaSelected !== selected) node.ariaSelected = selected;
      node.classList.toggle("psd-cursor", key === this.cursorKey);
    }
  }
}
