// Beside the grid: the residual's heat map and the error curve.

const SMALLEST_ERROR = 1e-17;

class ResidualMap {
  // `onPoint` hears of the [i, j] under the mouse, or null; `onPick` of a click.
  constructor(onPoint, onPick) {
    this.canvas = element("canvas", { role: "img", "aria-label": "Residual of each entry of X" });
    this.band = element("div.band");
    this.spot = element("div.spot");
    this.node = element("div.residual", {}, this.canvas, this.band, this.spot);
    this.shape = [0, 0];
    this.node.onpointermove = (event) => {
      const place = this.placeOf(event);
      this.cover(this.spot, ...place);
      if (this.shape[0]) onPoint(place);
    };
    this.node.onpointerleave = () => {
      this.spot.hidden = true;
      onPoint(null);
    };
    this.node.onclick = (event) => onPick(this.placeOf(event));
    this.spot.hidden = this.band.hidden = true;
  }

  placeOf({ clientX, clientY }) {
    const { x, y, width, height } = this.canvas.getBoundingClientRect();
    const index = (share, count) => Math.max(0, Math.min(count - 1, Math.floor(share * count)));
    return [
      index((clientY - y) / height, this.shape[0]),
      index((clientX - x) / width, this.shape[1]),
    ];
  }

  // A null row or column stands for all of them.
  cover(node, row, column) {
    const [m, n] = this.shape;
    const span = (index, count) =>
      index === null ? ["0", "100%"] : [`${(100 * index) / count}%`, `${100 / count}%`];
    [node.style.top, node.style.height] = span(row, m);
    [node.style.left, node.style.width] = span(column, n);
    node.hidden = !m;
  }

  follow(cell) {
    if (!cell) this.band.hidden = true;
    else if (cell.side === "X") this.cover(this.band, cell.row, cell.column);
    else if (cell.side.toLowerCase() === "a") this.cover(this.band, cell.factor, null);
    else this.cover(this.band, null, cell.factor);
  }

  // Colour is relative to the largest residual. Where there is next to none, X shows in grey.
  show(matrix, residual) {
    if (matrix === this.matrix && !residual && !this.residual) return;
    Object.assign(this, { matrix, residual });
    const [m, n] = (this.shape = [matrix.length, matrix[0]?.length ?? 0]);
    const size = 112;
    this.canvas.width = this.canvas.height = size;
    const largest = (rows) => rows.flat().reduce((most, x) => Math.max(most, Math.abs(x)), 0) || 1;
    const [top, worst] = [largest(matrix), largest(residual ?? [])];
    const [plus, minus] = ["#2186e0", "#f58a00"]; // Both suit either theme.
    const gap = Math.max(m, n) <= 16 ? 1 : 0;
    const context = this.canvas.getContext("2d");
    matrix.forEach((row, i) =>
      row.forEach((entry, j) => {
        const x = residual?.[i]?.[j] ?? 0;
        const heat = Math.abs(x) < worst / 100 ? 0 : Math.abs(x) / worst;
        context.fillStyle = heat === 0 ? "grey" : x > 0 ? plus : minus;
        context.globalAlpha = heat > 0 ? 0.1 + 0.85 * heat : 0.07 + (0.2 * entry) / top;
        context.fillRect((j * size) / n, (i * size) / m, size / n - gap, size / m - gap);
      }),
    );
  }
}

class ErrorCurve {
  constructor() {
    const plot = shape("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img" });
    plot.ariaLabel = "Error during the last solve";
    const ticks = [1, 1e-16];
    const rule = (y) => shape("line", { x1: 0, x2: 100, y1: y, y2: y });
    this.line = shape("polyline", {});
    plot.append(...ticks.map((tick) => rule(this.heightOf(tick))), this.line);
    const label = (tick) =>
      element(
        "span",
        { style: `top:${this.heightOf(tick)}%` },
        tick < 1 ? scientific(tick, 0) : "1",
      );
    this.duration = element("span.duration");
    this.node = element("div.curve", {}, plot, ...ticks.map(label), this.duration);
  }

  heightOf(error) {
    const clamped = Math.min(1, Math.max(SMALLEST_ERROR, error));
    return (100 * Math.log10(clamped)) / Math.log10(SMALLEST_ERROR);
  }

  show({ errors, seconds }) {
    const shown = errors.length === 1 ? [...errors, ...errors] : errors;
    const place = (error, index) => [(100 * index) / (shown.length - 1), this.heightOf(error)];
    this.line.setAttribute("points", shown.map(place).join(" "));
    const duration = seconds < 1 ? `${Math.ceil(1e3 * seconds)} ms` : `${seconds.toFixed(1)} s`;
    setText(this.duration, seconds ? duration : "");
  }
}
