// The factors, their PSD matrices or X, as heat-mapped grids.
// A cell's key is "side,factor,row,column", and the side is one of a, b, A, B and X.

const SPARSE = 64; // cells, below which they widen for longer forms
const CROWDED = 260; // cells, above which they shrink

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
    this.boxes = new Map(); // "a,3" to the element of a[3] or A[3]
    this.marks = new Map(); // and to the place for its pins in the other view
    this.view = "roots"; // or "products" or "matrix"
    this.layout = "";
    this.linked = [];
    this.scales = {}; // of each side's entries
  }

  // The characters that a cell widens for.
  get longestForm() {
    return this.cells.size < SPARSE ? 32 : 18;
  }

  // Each side as a list of { index, orbit, entries }.
  sidesOf({ scene, problem }) {
    if (this.view === "matrix") {
      const entries = problem.forms.map((row, i) => row.map((_, j) => [problem.values[i][j], 0]));
      return [["X", [{ index: 0, orbit: 1, entries }]]];
    }
    const sides = Object.entries(scene.sides);
    if (this.view === "roots") return sides;
    const product = (factor) => ({ ...factor, entries: gram(factor.entries) });
    return sides.map(([side, factors]) => [side.toUpperCase(), factors.map(product)]);
  }

  // `facts` holds the model's scene, problem, freedom and forms, and the witness.
  show(facts) {
    const sides = this.sidesOf(facts);
    const outline = ({ index, orbit, entries }) => [
      index,
      orbit,
      entries.length,
      entries[0].length,
    ];
    const layout = JSON.stringify(sides.map(([side, factors]) => [side, factors.map(outline)]));
    if (layout !== this.layout) this.build(sides);
    this.layout = layout;
    this.node.classList.toggle("psd-complex", facts.scene.complex && this.view !== "matrix");
    this.node.classList.toggle("psd-crowded", this.cells.size > CROWDED);
    const determined = new Set(facts.freedom.determined);
    for (const [side, factors] of sides) this.fill(side, factors, { ...facts, determined });
    this.markUnseenPins(facts.scene);
  }

  // Beside a factor's name, its pins and ties in the other view: those on A while a is shown.
  markUnseenPins({ pins, ties, suspects }) {
    const unseen = new Map();
    for (const [key, [, pretty]] of Object.entries({ ...pins, ...ties })) {
      if (this.cells.has(key)) continue;
      const [side, factor, row, column] = key.split(",");
      const name = `${side.toLowerCase()},${factor}`;
      const words = `${side}[${factor}][${row},${column}]${pretty ? ` = ${pretty}` : ""}`;
      unseen.set(name, [...(unseen.get(name) ?? []), { side, words, key }]);
    }
    for (const [name, mark] of this.marks) {
      const held = unseen.get(name) ?? [];
      setText(mark, held.length ? `◤${held.length} in ${held[0].side}` : "");
      setProperty(mark, "title", held.map(({ words }) => words).join("\n"));
      const isSuspect = held.some(({ key }) => suspects.includes(key));
      setProperty(mark.dataset, "level", isSuspect ? "error" : "info");
    }
  }

  build(sides) {
    this.cells.clear();
    this.boxes.clear();
    this.marks.clear();
    const panes = sides.map(([side, factors]) => {
      const place = { side, across: 0 };
      const boxes = factors.map((factor) => this.buildFactor(factor, place));
      return element("div.side", { "data-side": side, tabindex: -1 }, ...boxes);
    });
    if (panes.length > 1) {
      const [title, height] = ["Drag to share the height", (box, _, down) => box.height + down];
      panes.splice(
        1,
        0,
        splitter("between", title, () => panes[0], "--share", height),
      );
    }
    this.node.replaceChildren(...panes);
    this.link(this.linked);
  }

  // `across` counts the columns of a whole side, so that a selection can span factors.
  buildFactor({ index: factor, orbit, entries }, place) {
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
      side,
      side === "X" ? "" : element("sub", {}, String(factor)),
    );
    if (orbit > 1) {
      const title = `The symmetry makes ${orbit} factors from this one`;
      name.append(element("span.orbit", { title }, `×${orbit}`));
    }
    const style = `--columns:${entries[0].length}`;
    const box = element("div.factor", { role: "rowgroup", style }, name, ...rows);
    box.dataset.factor = `${side.toLowerCase()},${factor}`;
    this.boxes.set(box.dataset.factor, box);
    this.marks.set(box.dataset.factor, name.appendChild(element("span.unseen")));
    return box;
  }

  fill(side, factors, facts) {
    // A high quantile, so that one large entry does not wash out the others.
    const all = factors.flatMap(({ entries }) => entries.flat());
    const sizes = Float64Array.from(all, (entry) => Math.hypot(...entry)).sort();
    const scale = sizes[Math.floor(0.97 * (sizes.length - 1))] || sizes.at(-1) || 1;
    this.scales[side] = scale;
    for (const { index, entries } of factors) {
      entries.forEach((values, row) =>
        values.forEach((value, column) => {
          const cell = this.cells.get([side, index, row, column].join());
          Object.assign(cell, { value }, this.describe(cell, value, facts));
          this.paint(cell, scale, facts.scene.complex);
        }),
      );
    }
  }

  // The status, and the exact value as text to type and as `pretty` text to read.
  describe({ side, factor, row, column }, value, { scene, problem, forms, determined, witness }) {
    if (side === "X") {
      const [text, pretty] = problem.forms[row][column];
      const isWitness = witness.has(`a,${row}`) && witness.has(`b,${column}`);
      return { status: isWitness ? "witness" : "given", text, pretty, isGuess: false };
    }
    // A PSD matrix is described by its upper triangle; the lower one holds the conjugates.
    const isMirrored = side < "a" && row > column;
    const key = [side, factor, ...(isMirrored ? [column, row] : [row, column])].join();
    const isOwn = !(isMirrored && Math.abs(value[1]) > 1e-12);
    // Forms come later than the floats, so one may be left over from the point before.
    const known = forms.entries[key];
    const holds = known && Math.hypot(known[2] - value[0], known[3] - value[1]) < 1e-8;
    const [pin, tie] = [scene.pins[key], scene.ties[key]];
    const [text, pretty] = (isOwn && (pin ?? tie ?? (holds && known))) || ["", ""];
    let status = determined.has(key) ? "determined" : "free";
    if (forms.proved === "exact") status = "proved";
    if (pin || tie) status = scene.suspects.includes(key) ? "suspect" : pin ? "pinned" : "tied";
    const isGuess = Boolean(text) && !pin && !tie && !forms.proved;
    return { status, text, pretty, isGuess };
  }

  paint(cell, scale, isComplex) {
    const isShown = Boolean(cell.pretty) && cell.pretty.length <= this.longestForm;
    setText(cell.node, isShown ? cell.pretty : shortEntry(cell.value, scale, isComplex));
    const heat = 3 * Math.round(15 * Math.min(1, Math.hypot(...cell.value) / scale));
    const sign = heat && cell.value[0] < 0 ? "minus" : "plus";
    const guess = isShown && cell.isGuess && cell.pretty !== "0";
    const length = isShown ? cell.pretty.length + guess : 0;
    const look = [heat, sign, cell.status, guess, length].join();
    if (look === cell.look) return; // Restyling is what takes the browser time.
    cell.look = look;
    cell.node.style.setProperty("--heat", `${heat}%`);
    cell.node.style.minWidth = length > 6 ? `${0.63 * length + 1}em` : "";
    for (const [name, value] of Object.entries({ sign, status: cell.status, guess }))
      setProperty(cell.node.dataset, name, String(value));
  }

  where(test) {
    return [...this.cells.values()].filter(test);
  }

  of(name) {
    return this.where((cell) => `${cell.side.toLowerCase()},${cell.factor}` === name);
  }

  // The first cell of the factor after this one.
  nextFactor(cell) {
    const names = [...this.boxes.keys()];
    return this.of(names[names.indexOf(`${cell.side.toLowerCase()},${cell.factor}`) + 1])[0];
  }

  // Where Enter goes: down the column, then to the next column, then to the next factor.
  following(cell) {
    const at = (row, column) => this.cells.get([cell.side, cell.factor, row, column].join());
    return at(cell.row + 1, cell.column) ?? at(0, cell.column + 1) ?? this.nextFactor(cell) ?? cell;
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
    const edge = down > 0 ? 0 : cell.node.closest(".psd-factor").childElementCount - 2;
    const place = ({ node, side }) => {
      const pane = node.closest(".psd-side");
      const { x, y } = node.getBoundingClientRect();
      return { x, y: y + pane.scrollTop + (side.toLowerCase() === "b" ? 1e6 : 0) };
    };
    const from = place(cell);
    const candidates = this.where((other) => other.row === edge)
      .map((other) => ({ other, ...place(other) }))
      .filter(({ y }) => (y - from.y) * down > 1)
      .map(({ other, x, y }) => [1e3 * Math.abs(y - from.y) + Math.abs(x - from.x), other]);
    return candidates.sort(([p], [q]) => p - q)[0]?.[1];
  }

  // Scroll a side, and never the notebook, to bring a factor or a cell into view.
  reveal(node) {
    const pane = node?.closest(".psd-side");
    if (!pane) return;
    const [inner, outer] = [node.getBoundingClientRect(), pane.getBoundingClientRect()];
    if (inner.top < outer.top) pane.scrollTop -= outer.top - inner.top + 4;
    else if (inner.bottom > outer.bottom) pane.scrollTop += inner.bottom - outer.bottom + 4;
  }

  link(names) {
    this.linked = names;
    for (const [name, box] of this.boxes) box.classList.toggle("psd-linked", names.includes(name));
    names.forEach((name) => this.reveal(this.boxes.get(name)));
  }
}
