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
const ICONS = { undo: "↶", redo: "↷" };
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
const VIEWS = [
  ["roots", "a, b", "Show the factors a and b"],
  ["products", "A, B", "Show the PSD matrices A = aa′ and B = bb′"],
  ["matrix", "X", "Show the matrix itself"],
];
const LEGEND = ["pinned", "tied", "free", "determined", "proved", "witness"];
const LONGEST_PASTE = 2e6; // characters; Jupyter drops a connection that carries 10 MiB at once
const TOO_LONG = "That is too much text to paste. Save it as a file, and upload that.";
const MOVING = "Dragging. The fit that follows is numerical.";
const DRAG_PIXELS = 120; // that change an entry by the size of the large ones

class BoardView {
  constructor(model) {
    this.model = model;
    const isStale = () => this.message.dataset.level === "busy" && !model.get("status").busy;
    this.kernel = new KernelLine(model, {
      say: (text, level) => this.say(text, level),
      onAnswer: () => isStale() && this.showStatus(),
      onMove: () => this.beginDrag(),
      onRest: () => this.endDrag(),
    });
    const send = (...request) => this.kernel.send(...request);
    this.grid = new Grid();
    this.selection = new Selection(
      this.grid,
      () => this.selected(),
      (cell, press) => this.dragEntry(cell, press),
    );
    this.entry = new EntryBar(this.selection, send);
    this.steps = new StepList(send, () => this.entry.leave());
    this.claims = new ClaimList((action) => this.remedy(action));
    this.residual = new ResidualMap(
      (place) => this.pointAtEntry(place),
      (place) => this.pick(this.factorsAt(place)),
    );
    this.curve = new ErrorCurve();
    this.picture = new Picture({
      point: (name) => this.pointAtFace(name),
      pick: (name) => this.pick([this.shownAs(name)]),
      drag: () => this.kernel.gesture(),
      lift: (wanted) => this.kernel.post({ action: "show_lift", wanted }),
    });
    this.listenToGrid(this.grid.node);
    this.node = element("div.board", {}, ...this.layOut());
    // JupyterLab would take the arrows, the digits and most letters for itself.
    for (const node of [this.grid.node, this.entry.input])
      node.dataset.lmSuppressShortcuts = "true";
  }

  listenToGrid(node) {
    node.onkeydown = (event) => this.key(event);
    node.onpointerover = ({ target }) => this.markInPicture(target.closest(".psd-factor"));
    node.onpointerleave = () => this.markInPicture(null);
    // The browser aims these at the text selection, which the grid never has.
    const clipboard = (act) => (event) => {
      if (document.activeElement !== node || !this.selection.cursor) return;
      event.preventDefault();
      event.stopPropagation();
      act(event.clipboardData);
    };
    this.closing = new AbortController();
    const options = { capture: true, signal: this.closing.signal };
    const copy = (data) => data.setData("text/plain", this.selection.text);
    const paste = (data) => this.entry.pin(data.getData("text/plain"));
    document.addEventListener("paste", (event) => this.refuseLongPaste(event), options);
    document.addEventListener("copy", clipboard(copy), options);
    document.addEventListener("paste", clipboard(paste), options);
  }

  refuseLongPaste(event) {
    if (!this.node.closest(".psd-workbench")?.contains(document.activeElement)) return;
    if (event.clipboardData.getData("text/plain").length <= LONGEST_PASTE) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    this.say(TOO_LONG, "error");
  }

  layOut() {
    const gauges = this.gauges();
    const wider = (box, right) => box.width - right;
    const taller = (box, _, down) => box.height + down;
    const main = element(
      "div.main",
      {},
      this.grid.node,
      splitter("beside", "Drag to widen the picture", () => gauges, "--width", wider),
      gauges,
    );
    // The notebook keeps a still picture for readers with no kernel, which this view replaces.
    const still = `.psd-still-${this.model.get("token")}`;
    const outputs = `.jp-OutputArea-child:has(${still}, + * ${still})`;
    return [
      element("style", {}, `${still}, ${outputs} { display: none }`),
      element("div.top", {}, this.toolbar(), this.entry.node),
      main,
      splitter("below", "Drag to change the height", () => main, "--height", taller),
      this.footer(),
    ];
  }

  toolbar() {
    this.tools = {};
    const tool = ([action, label, title]) => {
      const kind = action === "certify" ? ".primary" : "";
      this.tools[action] = button(ICONS[action] ?? label, title, () => this.command(action), kind);
      this.tools[action].ariaLabel = label;
      return this.tools[action];
    };
    this.switches = VIEWS.map(([view, label, title]) =>
      button(label, title, () => this.look(view)),
    );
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
      gauge("Residual", "", this.residual.node),
    );
    return element("div.gauges", {}, figures, this.curve.node, this.picture.node, this.steps.node);
  }

  footer() {
    this.message = element("span.message", { role: "status" });
    this.remedies = element("span.remedies");
    const sample = (status) =>
      element("span", {}, element("span.cell", { "data-status": status }), status);
    this.samples = Object.fromEntries(LEGEND.map((status) => [status, sample(status)]));
    this.samples.guess = element("span", { title: "A closed form that is not proved" }, "? guess");
    const legend = element("span.legend", {}, ...Object.values(this.samples));
    const status = element("div.status", {}, this.message, this.remedies, legend);
    this.foot = element("div.footer", {}, this.claims.node, status);
    return this.foot;
  }

  command(action) {
    if (this.tools[action].disabled) return;
    this.wantsSuggestion = action === "suggest";
    if (action === "stop") this.say("Stopping…", "busy");
    this.kernel.send({ action });
    this.entry.leave();
  }

  key(event) {
    const control = event.ctrlKey || event.metaKey;
    const name = `${control ? "ctrl+" : ""}${event.shiftKey ? "shift+" : ""}${event.key.toLowerCase()}`;
    if (event.key in ARROWS) this.selection.step(event.key, event.shiftKey);
    else if (name in SHORTCUTS) this.command(SHORTCUTS[name]);
    else if (name in SELECTIONS) this.selection.widen(SELECTIONS[name]);
    else if (name in ENTRY_KEYS) this.entry.act(ENTRY_KEYS[name]);
    else if (name === "enter" || name === "f2") this.entry.edit();
    else if (name === "shift+enter") this.goToNextCell();
    else if (name === "ctrl+c" || name === "ctrl+v") return event.stopPropagation();
    else if (event.key.length === 1 && !control) this.entry.edit(event.key.trim());
    else return this.passOn(event);
    event.preventDefault();
    event.stopPropagation();
  }

  // As Shift+Enter does elsewhere in a notebook, but without running this cell again, which would
  // put a new workbench in the place of this one.
  goToNextCell() {
    const cell = this.node.closest(".jp-Cell");
    const down = { key: "ArrowDown", code: "ArrowDown", keyCode: 40, bubbles: true };
    cell?.focus({ preventScroll: true });
    cell?.dispatchEvent(new KeyboardEvent("keydown", { ...down, cancelable: true }));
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
    this.markInPicture(null);
    clearTimeout(this.asking);
    if (!cursor) return;
    const entries = [[cursor.side, cursor.factor, cursor.row, cursor.column]];
    const ask = () => this.entry.isEditable && this.kernel.post({ action: "select", entries });
    this.asking = setTimeout(ask, 40);
  }

  dragEntry(cell, press) {
    if (!["free", "proved"].includes(cell.status)) {
      const why = STATUS_WORDS[cell.status] ?? cell.status;
      return this.say(`Only a free entry can be dragged, and this one is ${why}.`, "info");
    }
    const { entries } = this.selection;
    const [[start, imaginary], scale] = [cell.value, this.grid.scales[cell.side]];
    const gesture = this.kernel.gesture();
    const move = (right, down) => {
      const to = [start + (scale * (right - down)) / DRAG_PIXELS, imaginary];
      gesture.send({ action: "drag", entries, to });
    };
    this.node.classList.add("psd-dragging");
    track(press, move, () => gesture.end(() => this.node.classList.remove("psd-dragging")));
  }

  // The factor in the grid that stands for this one: the first of its orbit.
  shownAs(name) {
    const { leaders, sides } = this.model.get("scene");
    const [side, index] = name.split(",");
    return `${side in sides ? side : "a"},${leaders?.[side][index] ?? index}`;
  }

  factorsAt([i, j]) {
    return [this.shownAs(`a,${i}`), this.shownAs(`b,${j}`)];
  }

  // Mark the faces of the factor under the mouse, or else of the selected one.
  markInPicture(box) {
    const { cursor } = this.selection;
    if (!cursor || !this.picture.polytope) return;
    if (cursor.side === "X") return this.picture.mark([`a,${cursor.row}`, `b,${cursor.column}`]);
    const name = box?.dataset.factor ?? `${cursor.side.toLowerCase()},${cursor.factor}`;
    const { facets, vertices } = this.picture.polytope;
    const names = [...facets.map((_, i) => `a,${i}`), ...vertices.map((_, j) => `b,${j}`)];
    this.picture.mark(names.filter((other) => this.shownAs(other) === name));
  }

  pointAtFace(name) {
    this.grid.link(name ? [this.shownAs(name)] : []);
    if (!name) return (this.markInPicture(null), this.showStatus());
    this.picture.mark([name]);
    const [side, index] = name.split(",");
    const { coordinates } = this.picture.polytope;
    const face = side === "a" ? `Facet ${index}` : `Vertex ${index} at ${coordinates[index]}`;
    this.say(`${face}: ${side}[${index}]`, "info");
  }

  pointAtEntry(place) {
    this.grid.link(place ? this.factorsAt(place) : []);
    if (!place) return (this.markInPicture(null), this.showStatus());
    const [i, j] = place;
    this.picture.mark([`a,${i}`, `b,${j}`]);
    const value = longEntry([this.model.get("problem").values[i][j], 0]);
    const residual = this.model.get("scene").residual?.[i][j];
    this.say(
      `X[${i},${j}] = ${value}${residual ? `, residual ${scientific(residual)}` : ""}`,
      "info",
    );
  }

  pick(names) {
    if (this.grid.view === "matrix") this.look("roots");
    const cells = names.flatMap((name) => this.grid.of(name));
    if (cells.length) this.selection.set(cells, cells[0]);
    this.entry.leave();
  }

  look(view) {
    this.grid.view = view;
    this.paint();
    this.selected();
    this.entry.leave();
  }

  // Several traits change together, and are drawn once.
  paintSoon() {
    this.painting ??= Promise.resolve().then(() => {
      this.painting = null;
      this.paint();
    });
  }

  paint() {
    const names = ["scene", "problem", "freedom", "forms"];
    const facts = Object.fromEntries(names.map((name) => [name, this.model.get(name)]));
    if (this.kernel.isDragging) facts.forms = { ...facts.forms, proved: null };
    facts.witness = this.kernel.isDragging ? new Set() : witnessOf(this.model.get("claims"));
    const { scene, problem, freedom, forms } = facts;
    // A certificate that stores no roots has its closed forms in A and B.
    if (forms.view && forms.view !== this.provedView && this.grid.view === "roots")
      this.grid.view = forms.view;
    this.provedView = forms.view;
    VIEWS.forEach(([view], i) =>
      setProperty(this.switches[i], "ariaPressed", String(view === this.grid.view)),
    );
    this.picture.show(problem.polytope, this.model.get("outline"));
    this.picture.showWitness(facts.witness);
    this.grid.show(facts);
    this.selection.mark();
    this.entry.show(this.model.get("closed_forms"));
    this.residual.show(problem.values, scene.residual);
    this.residual.follow(this.selection.cursor);
    setText(this.degrees, freedom.degrees);
    const present = new Set();
    for (const { node } of this.grid.cells.values()) {
      present.add(node.dataset.status);
      if (node.dataset.guess === "true") present.add("guess");
    }
    for (const [status, node] of Object.entries(this.samples))
      setProperty(node, "hidden", !present.has(status) || present.size < 2);
    const showsWitness = this.grid.view === "matrix" || problem.polytope;
    setProperty(this.samples.witness, "hidden", !(facts.witness.size && showsWitness));
    setProperty(this.curve.node, "hidden", Boolean(forms.proved));
    this.showError(scene, forms);
  }

  showError({ error, fits, sides }, { proved, nearby }) {
    // While a new pin is being solved, the old figures stay, dimmed.
    const isPending = error === null && "a" in sides;
    this.error.parentElement.classList.toggle("psd-pending", isPending);
    if (isPending) return;
    const isZero = proved === "exact" && !nearby;
    setText(this.error, isZero ? "0" : error === null ? "–" : scientific(error));
    const numerical = fits ? "fits, numerical" : "no exact fit";
    const checked = nearby ? "in tolerance" : `proved, ${proved}`;
    setText(this.verdict, proved ? checked : error === null ? "" : numerical);
    setProperty(this.verdict.dataset, "fits", String(fits || Boolean(proved)));
  }

  // What was proved is not about what moves. The footer keeps its height, so that nothing shifts.
  beginDrag() {
    this.foot.style.height = `${this.foot.offsetHeight}px`;
    this.node.classList.add("psd-moving");
    this.say(MOVING, "info");
    this.paintSoon();
  }

  endDrag() {
    this.showSteps();
    this.showStatus();
    this.showClaims();
    this.foot.style.height = "";
    this.node.classList.remove("psd-moving");
  }

  showClaims() {
    if (this.kernel.isDragging) return;
    const claims = this.model.get("claims");
    const look = this.claims.look;
    this.claims.show(claims);
    if (look !== this.claims.look || this.node.matches(".psd-moving")) this.paintSoon();
  }

  remedy(action) {
    const proof = () => this.node.closest(".psd-workbench").querySelector(".psd-proof");
    if (action === "show") proof().scrollIntoView({ block: "nearest" });
    else if (action === "show_witness") this.look("matrix");
    else this.kernel.send({ action });
  }

  // The steps and the status wait for the end of a drag, which leaves the browser more time.
  showSteps() {
    if (!this.kernel.isDragging) this.steps.show(this.model.get("steps"));
  }

  showStatus() {
    if (this.kernel.isDragging) return;
    const status = this.model.get("status");
    for (const [action, node] of Object.entries(this.tools)) {
      setProperty(node, "disabled", !status.actions.includes(action));
    }
    setProperty(this.node, "ariaBusy", String(status.busy));
    this.curve.show(status.curve);
    this.say(status.text, status.level);
    this.showRemedies(status.remedies);
    if (status.suggestion && this.wantsSuggestion) this.offer(...status.suggestion);
  }

  // Buttons that go with the message.
  showRemedies(remedies) {
    if (String(remedies) === this.remedied) return;
    this.remedied = String(remedies);
    const remedy = ([action, label]) =>
      button(label, "", () => this.remedy(action), action === "show" ? "" : ".primary");
    this.remedies.replaceChildren(...remedies.map(remedy));
  }

  offer(key, text) {
    this.wantsSuggestion = false;
    const hasKeyboard = this.node.contains(document.activeElement);
    this.grid.view = key < "a" ? "products" : "roots";
    this.paint();
    const cell = this.grid.cells.get(key);
    if (!cell) return;
    this.selection.moveTo(cell);
    this.grid.reveal(cell.node);
    if (hasKeyboard) this.entry.edit(text);
    else this.entry.input.value = text;
    this.entry.input.setSelectionRange(0, text.length);
  }

  say(text, level) {
    setText(this.message, text);
    setProperty(this.message.dataset, "level", level);
  }
}

export default {
  // Once for each workbench, however many views it has, so that a file arrives once.
  initialize({ model }) {
    model.on("msg:custom", ({ file, still }) => {
      if (file) download(file.name, file.text);
      if (still) keepStill(model, still);
    });
  },

  render({ model, el }) {
    const view = new BoardView(model);
    el.append(view.node);
    for (const name of ["scene", "problem", "freedom", "forms", "outline"])
      model.on(`change:${name}`, () => view.paintSoon());
    view.paint();
    const painters = {
      closed_forms: () => view.entry.show(model.get("closed_forms")),
      steps: () => view.showSteps(),
      status: () => view.showStatus(),
      claims: () => view.showClaims(),
    };
    for (const [name, paint] of Object.entries(painters)) {
      model.on(`change:${name}`, paint);
      paint();
    }
    view.kernel.post({ action: "attach" });
    return () => view.closing.abort();
  },
};
