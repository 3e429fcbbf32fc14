// The bar above the grid: the selected entry, the field to type a pin in, and nearby closed forms.

const STATUS_WORDS = { suspect: "pinned, breaks the fit", product: "read-only" };

class EntryBar {
  constructor(selection, send) {
    Object.assign(this, { selection, send });
    this.address = element("span.address");
    this.value = element("span.value");
    this.input = element("input.input", {
      placeholder: "pin to 0, -1/2, phi…",
      title: "An exact value such as 0, -1/2, phi, sqrt(1+sqrt(2)) or cos(pi/7), then Enter",
      "aria-label": "Exact value to pin",
      spellcheck: "false",
      autocomplete: "off",
      onkeydown: (event) => this.key(event),
      oninput: () => this.complain(""),
    });
    this.forms = element("span.forms");
    this.complaint = element("div.complaint", { role: "alert" });
    this.actions = [
      button("Pin as is", "Pin the selection at its present values (H)", () => this.act("hold")),
      button("Release", "Release the selection's pins (Delete)", () => this.act("release")),
    ];
    const select = (label, keys) =>
      button(label, `Select the whole ${label} (${keys})`, () => selection.widen(label), ".quiet");
    this.node = element(
      "div.entry",
      {},
      element("span.selected", {}, this.address, this.value),
      element("span.editor", {}, this.input, this.complaint),
      this.forms,
      group(
        select("row", "Shift+Space"),
        select("column", "Ctrl+Space"),
        select("factor", "Ctrl+A"),
      ),
      group(...this.actions),
    );
  }

  get isEditable() {
    return Boolean(this.selection.cursor) && !this.selection.grid.showsGrams;
  }

  show(closedForms) {
    const { cursor, keys, grid } = this.selection;
    for (const control of [this.input, ...this.actions]) control.disabled = !this.isEditable;
    const side = grid.showsGrams ? cursor?.side.toUpperCase() : cursor?.side;
    const single = cursor && `${side}[${cursor.factor}][${cursor.row},${cursor.column}]`;
    setText(this.address, !cursor ? "" : keys.size > 1 ? `${keys.size} entries` : single);
    const value = cursor && keys.size === 1 ? longEntry(cursor.value) : "";
    setText(this.value, value);
    this.value.title = value && `${value} (${STATUS_WORDS[cursor.status] ?? cursor.status})`;
    const offered = this.isEditable && closedForms.key === cursor.key ? closedForms.forms : [];
    if (String(offered) === this.offered) return;
    this.offered = String(offered);
    const chip = (text) =>
      button(prettyExact(text), `Pin to ${text}`, () => this.pin(text), ".form");
    this.forms.replaceChildren(...offered.map(chip));
  }

  // With no text, edit the pin that is there.
  edit(text = this.selection.cursor?.pin ?? "") {
    if (!this.isEditable) return;
    this.input.value = text;
    this.input.focus({ preventScroll: true });
  }

  key(event) {
    if (event.key === "Enter" && this.input.value.trim()) this.pin(this.input.value);
    else if (event.key === "Enter" || event.key === "Escape") this.leave();
    else return;
    event.preventDefault();
  }

  pin(text) {
    const cursorKey = this.selection.cursorKey;
    this.send({ action: "pin", entries: this.selection.entries, text }, (refusal) => {
      // Hand the text back for mending, unless the user has already moved on.
      if (this.selection.cursorKey === cursorKey && !this.input.value) this.edit(text);
      this.complain(refusal);
    });
    this.leave();
  }

  act(action) {
    if (this.isEditable) this.send({ action, entries: this.selection.entries });
  }

  clear() {
    this.input.value = "";
    this.complain("");
  }

  leave() {
    this.clear();
    this.selection.grid.node.focus({ preventScroll: true });
  }

  complain(text) {
    setText(this.complaint, text);
    this.input.ariaInvalid = String(Boolean(text));
  }
}
