// The polytope under the shadow of its lift, and a polygon's lift as a solid that can be turned.
// Facet i belongs to the factor "a,i" and vertex j to "b,j".

const REACH = 79; // of the drawing, in a view box that runs from -100 to 100
const MOST_LABELS = 20;
const LONGEST_WAIT_MS = 50; // until a held vertex is drawn where the pointer is

const minus = (p, q) => p.map((x, axis) => x - q[axis]);
const mean = (points) =>
  points[0].map((_, i) => points.reduce((s, p) => s + p[i], 0) / points.length);
const outlineOf = (points) => points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");

// The unit normal of a face of a convex body, on the side away from a point within.
function normalOf(face, within) {
  const [u, v] = [minus(face[1], face[0]), minus(face[2], face[0])];
  const n = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
  const outward = minus(face[0], within).reduce((sum, x, axis) => sum + x * n[axis], 0);
  return n.map((x) => (x * Math.sign(outward)) / (Math.hypot(...n) || 1));
}

class Picture {
  // `listeners`: point(name or null), pick(name), drag() and lift(isWanted).
  constructor(listeners) {
    Object.assign(this, { listeners, showsLift: false, turn: 0.5, tilt: 1.15, marked: [] });
    this.witness = new Set();
    this.svg = shape("svg", { viewBox: "-100 -100 200 200", role: "img" });
    this.svg.ariaLabel = "The polytope and the projection of its lift";
    this.svg.onpointerover = ({ target }) => this.held || listeners.point(target.dataset.factor);
    this.svg.onpointerleave = () => this.held || listeners.point(null);
    this.svg.onpointerdown = (event) => event.button === 0 && this.press(event);
    this.tabs = [
      button("Polytope", "The projection of the lift over the polytope", () => this.choose(false)),
      button("Lift", "Three dimensions of the lift. Drag to turn it", () => this.choose(true)),
    ];
    this.switch = group(...this.tabs);
    this.hint = element("span.caption.hint");
    const bar = element("div.tabs", {}, this.switch, this.hint);
    this.node = element("div.picture", { hidden: "" }, bar, this.svg);
  }

  choose(showsLift) {
    this.showsLift = showsLift;
    this.listeners.lift(showsLift);
    this.draw();
  }

  show(polytope, outline) {
    // A held vertex is drawn where the pointer is, which is ahead of the kernel.
    const isDrawn = (this.held || polytope === this.polytope) && outline === this.outline;
    Object.assign(this, { polytope, outline });
    if (isDrawn && !this.due) return;
    this.node.hidden = !polytope;
    if (polytope) this.draw();
  }

  get isPolygon() {
    return this.polytope.vertices[0].length === 2;
  }

  get isFlat() {
    return this.isPolygon && !this.showsLift;
  }

  mark(names) {
    this.marked = names;
    for (const node of this.svg.querySelectorAll("[data-factor]"))
      node.classList.toggle("psd-marked", names.includes(node.dataset.factor));
  }

  // The facets and vertices on which the lower bound rests.
  showWitness(names) {
    if (!names.size && !this.witness.size) return;
    this.witness = names;
    for (const node of this.svg.querySelectorAll("[data-factor]"))
      node.classList.toggle("psd-witness", names.has(node.dataset.factor));
  }

  draw() {
    clearTimeout(this.due);
    this.due = null;
    this.switch.hidden = !this.isPolygon;
    this.tabs.forEach((tab, i) => (tab.ariaPressed = String(i === +this.showsLift)));
    this.svg.classList.toggle("psd-turnable", !this.isFlat);
    const parts = this.isFlat ? this.polygon() : this.isPolygon ? this.lift() : this.polyhedron();
    this.svg.replaceChildren(...parts);
    const hint = !this.isFlat ? "drag to turn" : this.polytope.grid ? "drag a vertex" : "";
    setText(this.hint, this.held?.words ?? hint);
    this.mark(this.marked);
    this.showWitness(this.witness);
  }

  // A function from points to [right, down, towards the eye]. It stays put during a drag.
  camera(points) {
    if (!this.held) {
      const ends = (pick) => points[0].map((_, i) => pick(...points.map((p) => p[i])));
      const centre = mean([ends(Math.min), ends(Math.max)]);
      const size = (p) => (this.isFlat ? Math.max(...p.map(Math.abs)) : 0.9 * Math.hypot(...p));
      this.frame = { centre, zoom: REACH / Math.max(...points.map((p) => size(minus(p, centre)))) };
    }
    const [turn, tilt] = this.isFlat ? [0, 0] : [this.turn, this.tilt];
    return (point) => {
      const [x, y, z = 0] = minus(point, this.frame.centre).map((u) => u * this.frame.zoom);
      const back = x * Math.sin(turn) + y * Math.cos(turn);
      return [
        x * Math.cos(turn) - y * Math.sin(turn),
        -back * Math.cos(tilt) - z * Math.sin(tilt),
        z * Math.cos(tilt) - back * Math.sin(tilt),
      ];
    };
  }

  polygon() {
    const { facets, order } = this.polytope;
    const vertices = this.polytope.vertices.map((p, j) =>
      this.held?.vertex === j ? this.held.at : p,
    );
    const see = this.camera(vertices);
    const points = vertices.map(see);
    const { fits, shadow } = this.outline;
    const whole = outlineOf(order.map((j) => points[j]));
    const cover = fits ? whole : shadow && outlineOf(shadow.points.map(see));
    return [
      ...(shadow && !fits ? [shape("polygon.missed", { points: whole })] : []),
      ...(cover ? [shape("polygon.shadow", { points: cover, "data-fits": fits })] : []),
      ...facets.flatMap((ends, i) =>
        this.edge(
          ends.map((j) => points[j]),
          i,
        ),
      ),
      ...(this.held ? [this.lattice(see)] : []),
      ...this.dots(points, !this.held),
    ];
  }

  // The places near the held vertex on which it can land.
  lattice(see) {
    const offsets = [-3, -2, -1, 0, 1, 2, 3].map((count) => count * this.polytope.grid);
    const [x, y] = this.held.at;
    const dot = (point) => `M${outlineOf([see(point)])}h0`;
    const dots = offsets.flatMap((right) => offsets.map((up) => dot([x + right, y + up])));
    return shape("path.lattice", { d: dots.join("") });
  }

  edge(ends, i) {
    const attributes = { points: outlineOf(ends), "data-factor": `a,${i}` };
    return [shape("polyline.edge", attributes), shape("polygon.reach", attributes)];
  }

  dots(points, isLabelled, isBehind = () => false) {
    const centre = mean(points);
    const r = points.length > 40 ? 1.2 : points.length > MOST_LABELS ? 2.4 : 3.6;
    return points.flatMap(([cx, cy], j) => {
      const tag = isBehind(j) ? "circle.vertex.behind" : "circle.vertex";
      const dot = shape(tag, { cx, cy, r, "data-factor": `b,${j}` });
      if (!isLabelled || points.length > MOST_LABELS) return [dot];
      const away = 12 / (Math.hypot(cx - centre[0], cy - centre[1]) || 1);
      const [x, y] = [cx + (cx - centre[0]) * away, cy + (cy - centre[1]) * away];
      return [dot, shape("text", { x, y }, String(j))];
    });
  }

  polyhedron() {
    const see = this.camera(this.polytope.vertices);
    const points = this.polytope.vertices.map(see);
    const { fits, shadow } = this.outline;
    const faces = this.polytope.facets.map((corners, i) => {
      const face = corners.map((j) => points[j]);
      const facing = normalOf(face, mean(points))[2];
      const node = shape(facing > 0 ? "polygon.face" : "polygon.face.behind", {
        points: outlineOf(face),
        "data-factor": `a,${i}`,
        style: `--light:${fits ? Math.round(42 - 26 * facing) : 0}%`,
      });
      return { corners, facing, node };
    });
    const [front, back] = [true, false].map((side) => faces.filter((f) => f.facing > 0 === side));
    const seen = new Set(front.flatMap(({ corners }) => corners));
    return [
      ...back.map(({ node }) => node),
      ...(shadow && !fits ? [this.solid(shadow, see)] : []),
      ...front.map(({ node }) => node),
      ...this.dots(points, false, (j) => !seen.has(j)),
    ];
  }

  lift() {
    const { lift, note } = this.outline;
    if (!lift) return [shape("text", {}, note ?? "…")];
    const heights = lift.points.map((p) => p[2]);
    const floor = Math.min(...heights) - 0.4 * (Math.max(...heights) - Math.min(...heights));
    const feet = this.polytope.vertices.map((p) => [...p, floor]);
    if (feet.length !== lift.corners.length) return [];
    const see = this.camera([...lift.points, ...feet]);
    const [base, corners] = [feet.map(see), lift.corners.map(see)];
    const ground = [
      shape("polygon.ground", { points: outlineOf(this.polytope.order.map((j) => base[j])) }),
      ...this.polytope.facets.flatMap((ends, i) =>
        this.edge(
          ends.map((j) => base[j]),
          i,
        ),
      ),
      ...base.map((foot, j) => shape("polyline.plumb", { points: outlineOf([foot, corners[j]]) })),
    ];
    const layers = [ground, [this.solid(lift, see)]];
    if (Math.cos(this.tilt) < 0) layers.reverse();
    const depth = mean(corners)[2];
    return [...layers.flat(), ...this.dots(corners, false, (j) => corners[j][2] < depth - 10)];
  }

  // A convex body needs only the triangles that face the eye, in any order.
  solid({ points, triangles }, see) {
    const seen = points.map(see);
    const within = mean(seen);
    const node = shape("g.solid");
    for (const corners of triangles) {
      const face = corners.map((index) => seen[index]);
      const [x, y, z] = normalOf(face, within);
      const light = Math.round(62 + 38 * (0.45 * x + 0.55 * y - 0.7 * z));
      if (z > 0)
        node.append(shape("polygon", { points: outlineOf(face), style: `--light:${light}%` }));
    }
    return node;
  }

  press(event) {
    const name = event.target.dataset.factor;
    const click = (hasMoved) => hasMoved || (name && this.listeners.pick(name));
    if (!this.isFlat) {
      const { turn, tilt } = this;
      const rotate = (right, down) => {
        this.turn = turn + right / 70;
        this.tilt = Math.max(0, Math.min(Math.PI, tilt - down / 70));
        this.draw();
      };
      track(event, rotate, click);
    } else if (name?.startsWith("b") && this.polytope.grid) {
      this.dragVertex(event, Number(name.slice(2)), click);
    } else track(event, () => {}, click);
  }

  dragVertex(press, vertex, click) {
    const { grid } = this.polytope;
    const gesture = this.listeners.drag();
    const fromScreen = this.svg.getScreenCTM().inverse(); // once, as it forces a layout
    const move = (right, down, { clientX, clientY }) => {
      const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(fromScreen);
      const { centre, zoom } = this.frame;
      const at = [x, -y].map((u, axis) => Math.round((u / zoom + centre[axis]) / grid) * grid);
      if (String(at) === String(this.held?.at) || !this.staysConvex(vertex, at)) return;
      this.held = { vertex, at, words: `(${at.map(fraction).join(", ")})` };
      gesture.send({ action: "move_vertex", vertex, to: at });
      // A frame for each move would leave no time for the answers, so it waits for the next one.
      this.due ??= setTimeout(() => this.draw(), LONGEST_WAIT_MS);
    };
    track(press, move, (hasMoved) => {
      gesture.end(() => {
        this.held = null;
        this.draw();
      });
      click(hasMoved);
    });
  }

  // The vertex must lie beyond its neighbours' chord, and within the other edges.
  staysConvex(vertex, at) {
    const { vertices, order } = this.polytope;
    const ring = order.map((j) => (j === vertex ? at : vertices[j]));
    return ring.every((p, i) => {
      const [q, r] = [1, 2].map((ahead) => ring[(i + ahead) % ring.length]);
      const [u, v] = [minus(q, p), minus(r, q)];
      return u[0] * v[1] - u[1] * v[0] > 1e-9 * Math.hypot(...u) * Math.hypot(...v);
    });
  }
}

// A number whose denominator is a power of two.
function fraction(x) {
  let denominator = 1;
  while (!Number.isInteger(x * denominator)) denominator *= 2;
  return withMinus(denominator === 1 ? String(x) : `${x * denominator}/${denominator}`);
}
