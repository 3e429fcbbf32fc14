// The checker's verdicts, above the status line. Every word of them comes from the kernel.

const MARKS = { proved: "✓", rejected: "✗", undecided: "?", unchecked: "…" };

class ClaimList {
  // `act(action)` hears of a click on a remedy.
  constructor(act) {
    this.act = act;
    this.list = element("div", { "aria-live": "polite" });
    this.words = element("span");
    this.bar = element("progress");
    this.stop = button("Stop the replay", "The bound stays undecided", () => act("stop_replay"));
    this.progress = element("div.replay", { hidden: "" }, this.bar, this.words, this.stop);
    this.node = element("div.claims", {}, this.list, this.progress);
  }

  show({ claims, progress, replaying }) {
    setText(this.words, progress);
    setProperty(this.progress, "hidden", !progress);
    for (const node of [this.bar, this.stop]) setProperty(node, "hidden", !replaying);
    setProperty(this.node, "hidden", !claims.length && !progress);
    const look = JSON.stringify(claims);
    if (look === this.look) return;
    this.look = look;
    this.list.replaceChildren(...claims.map((claim) => this.claim(claim)));
  }

  claim({ status, headline, parts, notes, offer, sequel }) {
    const title = element("div.headline", { "data-verdict": status }, `${MARKS[status]} ${headline}`);
    const rows = parts.map((part) => this.part(part));
    const node = element("div.claim", {}, title, ...rows, ...notes.map(remark));
    const remarks = [...node.querySelectorAll(".psd-remark")];
    if (offer) (remarks.at(0) ?? node).append(this.remedy(offer));
    if (sequel) (remarks.at(-1) ?? node).append(this.remedy(sequel));
    return node;
  }

  part({ role, status, label, reason, notes, remedy, actions, witness }) {
    const cause = element("span.reason", { title: `${reason}\n${witness.place}`.trim() }, reason);
    const advice = remedy ? [element("div.remark", {}, `What to do: ${remedy}.`)] : [];
    const line = element("div.cause", {}, cause, ...actions.map((action) => this.remedy(action)));
    return element(
      "div.part",
      { "data-role": role },
      element("span.bound", {}, label),
      element("span.badge", { "data-verdict": status }, `${MARKS[status]} ${status}`),
      element("div.details", {}, line, ...advice, ...notes.map(remark)),
    );
  }

  remedy([action, label]) {
    return button(label, "", () => this.act(action), action === "show_witness" ? ".quiet" : ".primary");
  }
}

const remark = (note) => element("div.remark", {}, `Note: ${note}.`);

// The factors of the rows and columns on which a lower bound rests, as "a,2" and "b,0".
function witnessOf({ claims }) {
  const witnesses = claims.flatMap(({ parts }) => parts.map(({ witness }) => witness));
  return new Set(
    witnesses.flatMap(({ rows, columns }) => [
      ...rows.map((i) => `a,${i}`),
      ...columns.map((j) => `b,${j}`),
    ]),
  );
}
