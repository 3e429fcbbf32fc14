// The bar above the grid: the selected entry, the field to type a pin in, and nearby closed forms.

const STATUS_WORDS = {
  suspect: "breaks the fit",
  given: "an entry of X",
  witness: "an entry of X on which the lower bound rests",
};
const READ_ONLY = "X cannot be edited here. Click the matrix's name to paste another.";

// Only to move the cursor on at once. The kernel reads the text.
function countOfValues(text) {
  const flat = text.replace(/^\[(.*)\]$/, "$1").replace(/[([][^()[\]]*[)\]]/g, "x");
  const joined = flat.replace(/ *([-+−]) +| *([*/^]) */g, "$1$2");
  const words = joined.split(/[ ;]+/).filter(Boolean);
  const hasDecimalCommas = words.every((word) => /^([^,]*|[-+−]?\d+,\d+)$/.test(word));
  return hasDecimalCommas ? words.length : joined.split(/[ ,;]+/).filter(Boolean).length;
}

class EntryBar {
  constructor(selection, send) {
    Object.assign(this, { selection, send });
    this.address = element("span.address");
    this.value = element("span.value");
    this.input = element("input.input", {
      placeholder: "0, phi, -a[1][0,0]…",
      title:
        "An exact value such as -1/2, sqrt(phi) or cos(pi/7); several, as in 1 0 0 0; " +
        "or a tie to another entry, as in -a[1][0,0]. Then Enter",
      "aria-label": "Exact value to pin",
      spellcheck: "false",
      autocomplete: "off",
      onkeydown: (event) => this.key(event),
      onpaste: (event) => this.paste(event),
      oninput: () => this.complain(""),
    });
    this.forms = element("span.forms");
    this.complaint = element("div.complaint", { role: "alert" });
    this.actions = [
      button("Pin as is", "Pin the selection at its present values (H)", () => this.act("hold")),
      button("Release", "Release the selection's pins and ties (Delete)", () =>
        this.act("release"),
      ),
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
    return Boolean(this.selection.cursor) && this.selection.grid.view !== "matrix";
  }

  show(offers) {
    const { cursor, keys } = this.selection;
    for (const control of [this.input, ...this.actions])
      setProperty(control, "disabled", !this.isEditable);
    const factor = cursor?.side === "X" ? "" : `[${cursor?.factor}]`;
    const single = cursor && `${cursor.side}${factor}[${cursor.row},${cursor.column}]`;
    setText(this.address, !cursor ? "" : keys.size > 1 ? `${keys.size} entries` : single);
    const value = cursor && keys.size === 1 ? longEntry(cursor.value) : "";
    setText(this.value, value);
    this.value.title = value && `${value} (${STATUS_WORDS[cursor.status] ?? cursor.status})`;
    // A form that is too long for its cell stands here in place of the offers.
    const long =
      value && cursor.pretty.length > this.selection.grid.longestForm ? cursor.pretty : "";
    const offered = this.isEditable && offers.key === cursor.key ? offers.forms : [];
    if (long + offered === this.offered) return;
    this.offered = long + offered;
    const chip = ([text, pretty]) =>
      button(pretty, `Pin to ${text}`, () => this.pin(text), ".form");
    const spelled = element(
      "span.spelled",
      { title: long },
      `${cursor?.isGuess ? "≈" : "="} ${long}`,
    );
    this.forms.replaceChildren(...(long ? [spelled] : offered.map(chip)));
  }

  // With no text, edit the exact value that is there.
  edit(text = this.selection.cursor?.text ?? "") {
    if (!this.isEditable) return this.refuse();
    this.input.value = text;
    this.input.focus({ preventScroll: true });
  }

  refuse() {
    this.complain(this.selection.cursor ? READ_ONLY : "There are no factors yet.");
  }

  key(event) {
    const text = this.input.value.trim();
    if (event.key === "Enter" && text && event.shiftKey)
      this.pin(text, () => this.selection.step("ArrowUp"));
    else if (event.key === "Enter" && text)
      this.pin(text, () => this.selection.advance(countOfValues(text)));
    else if (event.key === "Tab" && text)
      this.pin(text, () => this.selection.step(event.shiftKey ? "ArrowLeft" : "ArrowRight"));
    else if (event.key === "Enter" || event.key === "Escape") this.leave();
    else return;
    event.preventDefault();
  }

  // The field would join a block's lines into one expression, so the block goes to the grid.
  paste(event) {
    const text = event.clipboardData.getData("text/plain");
    if (!/[\t\r\n]/.test(text.replace(/[\r\n]+$/, ""))) return;
    event.preventDefault();
    this.pin(text);
  }

  pin(text, moveOn = () => {}) {
    if (!this.isEditable) return this.refuse();
    const { selection } = this;
    const { entries, keys, cursorKey } = selection;
    this.leave();
    moveOn();
    const next = selection.keys;
    this.send({ action: "fill", entries, text }, (refusal) => {
      // Hand the text back for mending, unless the user has gone elsewhere.
      const cells = selection.grid.where(({ key }) => keys.has(key));
      const isUntouched = String([...selection.keys]) === String([...next]) && !this.input.value;
      if (isUntouched && cells.length === keys.size && !/[\t\n]/.test(text)) {
        selection.set(cells, selection.grid.cells.get(cursorKey));
        this.edit(text);
      }
      this.complain(refusal);
    });
  }

  act(action) {
    if (this.isEditable) this.send({ action, entries: this.selection.entries });
    else this.refuse();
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
