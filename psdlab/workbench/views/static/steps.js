// The steps that lead to the present one, and the way to every other branch.

class StepList {
  // `onDone` hands the keyboard back to the grid.
  constructor(send, onDone) {
    Object.assign(this, { send, onDone, looks: [] });
    this.list = element("ol.steps", { "aria-label": "Steps" });
    this.branches = element("select.branches", {
      title: "Named steps, other branches, and the work on other matrices",
      "aria-label": "Branches",
      onchange: () => {
        this.switchTo(Number(this.branches.value));
        this.branches.selectedIndex = 0;
      },
    });
    this.node = element(
      "div.history",
      {},
      element("div.caption", {}, "Steps", this.branches),
      element("div.scroller", {}, this.list),
    );
  }

  switchTo(step) {
    this.send({ action: "switch_to", step });
    this.onDone();
  }

  show({ rows, present, branches }) {
    // A name that is being typed outlives a redraw.
    if (this.list.contains(this.naming) && present === this.present) return;
    const position = rows.findIndex(({ number }) => number === present);
    // Only the rows that have changed are made anew: during a drag, just the last.
    const looks = rows.map((row, index) => JSON.stringify([row, Math.sign(index - position)]));
    const items = [...this.list.children];
    items.slice(rows.length).forEach((item) => item.remove());
    rows.forEach((row, index) => {
      if (looks[index] === this.looks[index]) return;
      if (items[index]) items[index].replaceWith(this.item(row, index - position));
      else this.list.append(this.item(row, index - position));
    });
    const item = this.list.children[position];
    const reveal = () => (this.list.scrollTop = item.offsetTop - this.list.clientHeight / 2);
    if (present !== this.present) requestAnimationFrame(reveal);
    Object.assign(this, { looks, present });
    const count = branches.reduce((sum, [, steps]) => sum + steps.length, 0);
    setProperty(this.branches, "hidden", count < 2);
    if (count < 2 || String(branches) === this.listed) return;
    this.listed = String(branches);
    const option = ([step, words]) => element("option", { value: step }, words);
    const group = ([label, steps]) => element("optgroup", { label }, ...steps.map(option));
    const heading = element("option", { hidden: "", selected: "" }, `Go to… (${count})`);
    this.branches.replaceChildren(heading, ...branches.map(group));
  }

  item({ number, label, name, result, fork }, ahead) {
    const words = element(name ? "span.label.named" : "span.label", {}, name || label);
    const go = button(words, `Go to this step: ${label}`, () => this.switchTo(number), ".step");
    go.append(element("span.result", { "data-verdict": result }, withMinus(result)));
    const time = ahead < 0 ? "past" : ahead > 0 ? "future" : "present";
    const item = element("li", { "data-time": time }, go);
    if (fork) {
      const [place, count, next] = fork;
      const title = `One of ${count} branches from the step before. Go to the next`;
      item.append(button(`${place}/${count}`, title, () => this.switchTo(next), ".fork"));
    }
    if (!ahead)
      item.append(button("✎", "Name this step", () => this.rename(item, name), ".rename"));
    return item;
  }

  rename(item, name) {
    const before = [...item.children];
    const finish = (isKept) => {
      const input = this.naming;
      if (!input) return;
      this.naming = null;
      item.replaceChildren(...before);
      if (isKept && input.value !== name) this.send({ action: "name", text: input.value });
    };
    this.naming = element("input.naming", {
      value: name,
      placeholder: "a name for this step",
      "aria-label": "Name of this step",
      "data-lm-suppress-shortcuts": "true",
      onblur: () => finish(true),
      onkeydown: (event) => {
        if (event.key !== "Enter" && event.key !== "Escape") return;
        event.preventDefault();
        finish(event.key === "Enter");
        this.onDone();
      },
    });
    item.replaceChildren(this.naming);
    this.naming.select();
    this.naming.focus();
  }
}
