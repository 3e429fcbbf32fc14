// The anywidget view: a toolbar, the grid and the gauges. It draws what the kernel sends, and
// sends back what the user asks for. The other scripts of this folder are loaded ahead of it.

const TOOLS = [
  [
    ["run", "Run", "Search from the present point, keeping the pins"],
    ["stop", "Stop", "Stop, and keep the best result so far (Esc)"],
    ["restart", "Restart", "Search from a new random start, keeping the pins"],
    ["perturb", "Perturb", "Shake the free entries, and solve again"],
  ],
  [
    ["fix_gauge", "Fix gauge", "Use up the freedom of changing basis and rotating columns"],
    ["snap_zeros", "Snap zeros", "Pin the entries that are nearly zero to 0"],
    ["suggest", "Suggest pin", "Propose the next pin; Enter accepts it (N)"],
    ["pin_all", "Pin the rest", "Keep pinning until no freedom is left"],
  ],
  [
    ["undo", "Undo", "Undo (U or Ctrl+Z)"],
    ["redo", "Redo", "Redo (Shift+U or Ctrl+Shift+Z)"],
  ],
  [["certify", "Certify", "Turn these floats into a certificate, and have the checker judge it"]],
];
const SHORTCUTS = {
  u: "undo",
  "shift+u": "redo",
  "ctrl+z": "undo",
  "ctrl+shift+z": "redo",
  "ctrl+y": "redo",
  n: "suggest",
  escape: "stop",
};
const SELECTIONS = { "shift+ ": "row", "ctrl+ ": "column", "ctrl+a": "factor" };
const ENTRY_KEYS = { delete: "release", backspace: "release", h: "hold" };
const PATIENCE_MS = 2000;
const NO_ANSWER = "Waiting for the kernel, which may be running another cell.";
const NO_KERNEL = "This workbench's kernel is gone. Run the cell again, and press Restore.";

class BoardView {
  constructor(model) {
    this.model = model;
    this.waiting = new Map(); // request id to its handler of a refusal
    this.grid = new Grid();
    this.selection = new Selection(this.grid, () => this.selected());
    this.entry = new EntryBar(this.selection, (...request) => this.send(...request));
    this.residual = new ResidualMap(
      (place) => this.point(place),
      (place) => this.pick(place),
    );
    this.curve = new ErrorCurve();
    this.grid.node.onkeydown = (event) => this.key(event);
    this.node = element(
      "div.board",
      {},
      this.toolbar(),
      this.entry.node,
      element("div.main", {}, this.grid.node, this.gauges()),
      this.footer(),
    );
    // JupyterLab would take the arrows, the digits and most letters for itself.
    for (const node of [this.grid.node, this.entry.input])
      node.dataset.lmSuppressShortcuts = "true";
  }

  toolbar() {
    this.tools = {};
    const tool = ([action, label, title]) => {
      const kind = action === "certify" ? ".primary" : "";
      this.tools[action] = button(label, title, () => this.command(action), kind);
      return this.tools[action];
    };
    this.switches = [
      button("a, b", "Show the factors a and b", () => this.showGrams(false)),
      button("A, B", "Show the PSD matrices A = aa′ and B = bb′", () => this.showGrams(true)),
    ];
    const groups = TOOLS.map((tools) => group(...tools.map(tool)));
    groups.splice(-1, 0, group(...this.switches));
    return element("div.toolbar", {}, ...groups);
  }

  gauges() {
    const gauge = (caption, title, ...content) =>
      element("div.gauge", { title }, element("div.caption", {}, caption), ...content);
    this.error = element("div.figure.error");
    this.verdict = element("div.verdict");
    this.degrees = element("div.figure.degrees");
    this.steps = element("ol.steps", { "aria-label": "Steps" });
    const figures = element(
      "div.figures",
      {},
      gauge(
        "Error",
        "|X − fit| / |X|. A small error is evidence, not a proof",
        this.error,
        this.verdict,
      ),
      gauge("Freedom left", "Dimension of the family of solutions with these pins", this.degrees),
    );
    return element(
      "div.gauges",
      {},
      element("div.pair", {}, figures, gauge("Residual", "", this.residual.node)),
      this.curve.node,
      element("div.caption", {}, "Steps"),
      element("div.history", {}, this.steps),
    );
  }

  footer() {
    this.message = element("span.message", { role: "status" });
    const sample = (status) =>
      element("span", {}, element("span.cell", { "data-status": status }), status);
    const legend = element("span.legend", {}, ...["pinned", "free", "determined"].map(sample));
    return element("div.footer", {}, this.message, legend);
  }

  send(request, onRefusal = (text) => this.say(text, "error")) {
    const id = Math.random().toString(36).slice(2);
    this.waiting.set(id, onRefusal);
    setTimeout(() => this.waiting.has(id) && this.say(NO_ANSWER, "busy"), PATIENCE_MS);
    this.post({ ...request, id });
  }

  post(request) {
    try {
      this.model.send(request);
    } catch {
      this.waiting.clear();
      this.say(NO_KERNEL, "error");
    }
  }

  command(action) {
    if (this.tools[action].disabled) return;
    this.wantsSuggestion = action === "suggest";
    if (action === "stop") this.say("Stopping…", "busy");
    this.send({ action });
    this.entry.leave();
  }

  hear({ answers, refusal }) {
    const onRefusal = this.waiting.get(answers);
    if (!this.waiting.delete(answers)) return;
    if (this.message.dataset.level === "busy" && !this.model.get("status").busy) this.showStatus();
    if (refusal) onRefusal(refusal);
  }

  key(event) {
    const control = event.ctrlKey || event.metaKey;
    const name = `${control ? "ctrl+" : ""}${event.shiftKey ? "shift+" : ""}${event.key.toLowerCase()}`;
    if (event.key in ARROWS) this.selection.step(event.key, event.shiftKey);
    else if (name in SHORTCUTS) this.command(SHORTCUTS[name]);
    else if (name in SELECTIONS) this.selection.widen(SELECTIONS[name]);
    else if (name in ENTRY_KEYS) this.entry.act(ENTRY_KEYS[name]);
    else if (name === "enter" || name === "f2") this.entry.edit();
    else if (event.key.length === 1 && !control) this.entry.edit(event.key.trim());
    else return this.passOn(event);
    event.preventDefault();
    event.stopPropagation();
  }

  // Let JupyterLab have a key that the grid has no use for, such as Ctrl+S.
  passOn(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    delete this.grid.node.dataset.lmSuppressShortcuts;
    setTimeout(() => (this.grid.node.dataset.lmSuppressShortcuts = "true"));
  }

  selected() {
    const { cursor } = this.selection;
    this.entry.clear();
    this.entry.show(this.model.get("closed_forms"));
    this.residual.follow(cursor);
    clearTimeout(this.asking);
    const entries = [[cursor.side, cursor.factor, cursor.row, cursor.column]];
    const ask = () => this.entry.isEditable && this.post({ action: "select", entries });
    this.asking = setTimeout(ask, 40);
  }

  factorsAt([i, j]) {
    return [`a,${i}`, `${"b" in this.model.get("scene").sides ? "b" : "a"},${j}`];
  }

  point(place) {
    this.grid.link(place ? this.factorsAt(place) : []);
    if (!place) return this.showStatus();
    const [[i, j], { matrix, residual }] = [place, this.model.get("scene")];
    const value = longEntry([matrix[i][j], 0]);
    this.say(`X[${i},${j}] = ${value}, residual ${scientific(residual[i][j])}`, "info");
  }

  pick(place) {
    const names = this.factorsAt(place);
    const cells = this.grid.where((cell) => names.includes(`${cell.side},${cell.factor}`));
    if (cells.length) this.selection.set(cells, cells[0]);
    this.entry.leave();
  }

  showGrams(wanted) {
    this.grid.showsGrams = wanted;
    this.showFactors();
    this.selected();
  }

  showFactors() {
    const [scene, freedom] = [this.model.get("scene"), this.model.get("freedom")];
    this.switches.forEach((node, i) => (node.ariaPressed = String(i === +this.grid.showsGrams)));
    this.grid.show(scene, new Set(freedom.determined));
    this.selection.mark();
    this.entry.show(this.model.get("closed_forms"));
    this.residual.follow(this.selection.cursor);
    setText(this.degrees, freedom.degrees);
  }

  showScene() {
    const scene = this.model.get("scene");
    this.residual.show(scene);
    this.showFactors();
    // While a new pin is being solved, the old figures stay, dimmed.
    const isPending = scene.error === null && scene.matrix.length > 0;
    this.error.parentElement.classList.toggle("psd-pending", isPending);
    if (isPending) return;
    setText(this.error, scene.error === null ? "–" : scientific(scene.error));
    setText(
      this.verdict,
      scene.error === null ? "" : scene.fits ? "fits, numerical" : "no exact fit",
    );
    this.verdict.dataset.fits = scene.fits;
  }

  showStatus() {
    const status = this.model.get("status");
    for (const [action, node] of Object.entries(this.tools)) {
      node.disabled = !status.actions.includes(action);
    }
    this.node.ariaBusy = String(status.busy);
    this.curve.show(status.curve);
    this.say(status.text, status.level);
    if (status.suggestion && this.wantsSuggestion) this.offer(...status.suggestion);
  }

  offer(key, text) {
    this.wantsSuggestion = false;
    this.showGrams(false);
    const cell = this.grid.cells.get(key);
    this.selection.moveTo(cell);
    this.grid.reveal(`${cell.side},${cell.factor}`);
    if (this.node.contains(document.activeElement)) this.entry.edit(text);
    else this.entry.input.value = text;
    this.entry.input.setSelectionRange(0, text.length);
  }

  showSteps() {
    const { rows, position } = this.model.get("steps");
    const item = ([label, error], index) => {
      const go = () => this.send({ action: "go_to", position: index });
      const node = button(
        element("span.label", {}, label),
        `Go to this step: ${label}`,
        go,
        ".step",
      );
      node.append(element("span.result", {}, error === null ? "" : scientific(error, 0)));
      const time = index < position ? "past" : index > position ? "future" : "present";
      return element("li", { "data-time": time }, node);
    };
    this.steps.replaceChildren(...rows.map(item));
    const present = this.steps.children[position];
    if (present) this.steps.scrollTop = present.offsetTop - this.steps.clientHeight / 2;
  }

  say(text, level) {
    setText(this.message, text);
    this.message.dataset.level = level;
  }
}

export default {
  // Once for each workbench, however many views it has, so that a file arrives once.
  initialize({ model }) {
    model.on("msg:custom", ({ file }) => file && download(file.name, file.text));
  },

  render({ model, el }) {
    const view = new BoardView(model);
    el.append(view.node);
    const painters = {
      scene: () => view.showScene(),
      freedom: () => view.showFactors(),
      closed_forms: () => view.entry.show(model.get("closed_forms")),
      steps: () => view.showSteps(),
      status: () => view.showStatus(),
    };
    for (const [name, paint] of Object.entries(painters)) {
      model.on(`change:${name}`, paint);
      paint();
    }
    model.on("msg:custom", (message) => view.hear(message));
  },
};
