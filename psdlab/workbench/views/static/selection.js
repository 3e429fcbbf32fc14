// Which cells are selected, by mouse and by keyboard.

const ARROWS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const KNOB = 10; // pixels at the left of the selected cell

class Selection {
  // `onGrab` hears of a press that drags an entry's value: on its knob, or with Alt.
  constructor(grid, onChange, onGrab) {
    Object.assign(this, { grid, onChange, keys: new Set(), cursorKey: null, anchorKey: null });
    grid.node.onmousedown = (event) => this.press(event);
    grid.node.onpointerdown = (event) => {
      const cell = grid.cells.get(event.target.dataset.key);
      const isOnKnob = cell?.node.matches(".psd-cursor[data-status=free]") && event.offsetX < KNOB;
      if (!cell || event.button !== 0 || !(isOnKnob || event.altKey)) return;
      grid.node.focus({ preventScroll: true });
      this.moveTo(cell);
      onGrab(cell, event);
    };
    grid.node.onmouseover = (event) => {
      const key = event.target.dataset.key;
      if (key && this.dragging && event.buttons === 1) this.extendTo(grid.cells.get(key));
    };
    grid.node.onmouseup = () => (this.dragging = false);
  }

  get cursor() {
    return this.grid.cells.get(this.cursorKey);
  }

  get cells() {
    return [...this.keys].map((key) => this.grid.cells.get(key));
  }

  get entries() {
    return this.cells.map(({ side, factor, row, column }) => [side, factor, row, column]);
  }

  // As a spreadsheet copies a block: a line for each row, with tabs between its values.
  get text() {
    const number = ([real, imaginary]) => (imaginary ? `${real}+(${imaginary})*I` : String(real));
    const cells = this.cells;
    const span = (axis) => {
      const places = cells.map((cell) => cell[axis]);
      const first = Math.min(...places);
      return Array.from({ length: Math.max(...places) - first + 1 }, (_, i) => first + i);
    };
    const texts = new Map(cells.map((c) => [`${c.row},${c.across}`, c.text || number(c.value)]));
    const columns = span("across");
    const line = (row) => columns.map((across) => texts.get(`${row},${across}`) ?? "").join("\t");
    return span("row").map(line).join("\n");
  }

  // After typing: past the entries that took a value, or from a whole factor to the next.
  advance(count) {
    const { cursor, grid, keys } = this;
    const whole = grid.of(`${cursor.side.toLowerCase()},${cursor.factor}`);
    const onward = (cell, left) => (left ? onward(grid.following(cell), left - 1) : cell);
    if (keys.size === 1) this.moveTo(onward(cursor, Math.min(count, grid.cells.size)));
    else if (keys.size === whole.length && whole.every(({ key }) => keys.has(key)))
      this.widen("factor", grid.nextFactor(cursor));
    grid.reveal(this.cursor.node);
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
    if (!this.cursor) {
      const sameFactor = this.grid.of(this.cursorKey?.toLowerCase().split(",", 2).join());
      return this.moveTo(sameFactor[0] ?? this.grid.cells.values().next().value);
    }
    this.keys = new Set([...this.keys].filter((key) => this.grid.cells.has(key)));
    for (const { key, node } of this.grid.cells.values()) {
      const selected = String(this.keys.has(key));
      if (node.ariaSelected !== selected) node.ariaSelected = selected;
      node.classList.toggle("psd-cursor", key === this.cursorKey);
    }
  }
}
