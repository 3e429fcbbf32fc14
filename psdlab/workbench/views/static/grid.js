// The factors as heat-mapped grids. A cell's key is "side,factor,row,column".

function gram(factor) {
  const product = (u, v) =>
    u.reduce(
      ([real, imaginary], [p, q], h) => [
        real + p * v[h][0] + q * v[h][1],
        imaginary + q * v[h][0] - p * v[h][1],
      ],
      [0, 0],
    );
  return factor.map((u) => factor.map((v) => product(u, v)));
}

class Grid {
  constructor() {
    this.node = element("div.grid", { tabindex: 0, role: "grid", "aria-label": "Factors" });
    this.cells = new Map();
    this.boxes = new Map(); // "side,factor" to the factor's element
    this.showsGrams = false;
    this.layout = "";
  }

  show(scene, determined) {
    const sides = Object.entries(scene.sides).map(([side, factors]) => [
      side,
      this.showsGrams ? factors.map(gram) : factors,
    ]);
    const shapes = sides.map(([, factors]) => factors.map((f) => [f.length, f[0].length]));
    const layout = JSON.stringify([shapes, this.showsGrams]);
    if (layout !== this.layout) this.build(sides);
    this.layout = layout;
    this.node.classList.toggle("psd-complex", scene.complex);
    for (const [side, factors] of sides) this.fill(side, factors, scene, determined);
  }

  build(sides) {
    this.cells.clear();
    this.boxes.clear();
    const panes = sides.map(([side, factors]) => {
      const place = { side, across: 0 };
      const boxes = factors.map((factor, index) => this.buildFactor(factor, index, place));
      return element("div.side", { "data-side": side, tabindex: -1 }, ...boxes);
    });
    this.node.replaceChildren(...panes);
  }

  // `across` counts the columns of a whole side, so that a selection can span factors.
  buildFactor(entries, factor, place) {
    const { side, across } = place;
    const rows = entries.map((values, row) => {
      const nodes = values.map((_, column) => {
        const key = [side, factor, row, column].join();
        const node = element("div.cell", { role: "gridcell", "data-key": key });
        this.cells.set(key, { key, node, side, factor, row, column, across: across + column });
        return node;
      });
      return element("div.row", { role: "row" }, ...nodes);
    });
    place.across += entries[0].length;
    const name = element(
      "div.name",
      { "data-first": [side, factor, 0, 0].join(), title: "Select the whole factor" },
      this.showsGrams ? side.toUpperCase() : side,
      element("sub", {}, String(factor)),
    );
    const box = element("div.factor", { role: "rowgroup" }, name, ...rows);
    this.boxes.set(`${side},${factor}`, box);
    return box;
  }

  fill(side, factors, scene, determined) {
    // A high quantile, so that one large entry does not wash out the others.
    const sizes = Float64Array.from(factors.flat(2), (entry) => Math.hypot(...entry)).sort();
    const scale = sizes[Math.floor(0.97 * (sizes.length - 1))] || sizes.at(-1) || 1;
    for (const cell of this.cells.values()) {
      if (cell.side !== side) continue;
      cell.value = factors[cell.factor][cell.row][cell.column];
      cell.pin = this.showsGrams ? undefined : scene.pins[cell.key];
      cell.status = this.statusOf(cell, scene, determined);
      const exact = prettyExact(cell.pin ?? "");
      const fits = exact && exact.length <= 6;
      setText(cell.node, fits ? exact : shortEntry(cell.value, scale, scene.complex));
      const heat = 3 * Math.round(15 * Math.min(1, Math.hypot(...cell.value) / scale));
      const sign = heat && cell.value[0] < 0 ? "minus" : "plus";
      const look = [heat, sign, cell.status].join();
      if (look === cell.look) continue; // Restyling is what takes the browser time.
      cell.look = look;
      cell.node.style.setProperty("--heat", `${heat}%`);
      Object.assign(cell.node.dataset, { sign, status: cell.status });
    }
  }

  statusOf(cell, scene, determined) {
    if (this.showsGrams) return "product";
    if (cell.pin !== undefined) return scene.suspects.includes(cell.key) ? "suspect" : "pinned";
    return determined.has(cell.key) ? "determined" : "free";
  }

  where(test) {
    return [...this.cells.values()].filter(test);
  }

  // The next cell in a direction: within a side by index, past a factor's edge as the eye sees it.
  neighbour(cell, down, right) {
    if (right) {
      const isNext = (other) =>
        other.side === cell.side && other.row === cell.row && other.across === cell.across + right;
      return this.where(isNext)[0] ?? cell;
    }
    const inside = this.cells.get([cell.side, cell.factor, cell.row + down, cell.column].join());
    return inside ?? this.beyond(cell, down) ?? cell;
  }

  beyond(cell, down) {
    const edge = down > 0 ? 0 : this.boxes.get("a,0").childElementCount - 2;
    const place = ({ node, side }) => {
      const pane = node.closest(".psd-side");
      const { x, y } = node.getBoundingClientRect();
      return { x, y: y + pane.scrollTop + (side === "b" ? 1e6 : 0) };
    };
    const from = place(cell);
    const candidates = this.where((other) => other.row === edge)
      .map((other) => ({ other, ...place(other) }))
      .filter(({ y }) => (y - from.y) * down > 1)
      .map(({ other, x, y }) => [1e3 * Math.abs(y - from.y) + Math.abs(x - from.x), other]);
    return candidates.sort(([p], [q]) => p - q)[0]?.[1];
  }

  // Scroll a side, and never the notebook, to bring a factor into view.
  reveal(name) {
    const box = this.boxes.get(name);
    if (!box) return;
    const pane = box.parentElement;
    const [inner, outer] = [box.getBoundingClientRect(), pane.getBoundingClientRect()];
    if (inner.top < outer.top) pane.scrollTop -= outer.top - inner.top + 4;
    else if (inner.bottom > outer.bottom) pane.scrollTop += inner.bottom - outer.bottom + 4;
  }

  link(names) {
    for (const [name, box] of this.boxes) box.classList.toggle("psd-linked", names.includes(name));
    names.forEach((name) => this.reveal(name));
  }
}
