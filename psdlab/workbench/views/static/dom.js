// Elements and number formats. Text only ever enters the page as text nodes.

function element(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  node.className = classes.map((word) => `psd-${word}`).join(" ");
  for (const [key, value] of Object.entries(properties)) {
    if (key.startsWith("on")) node[key] = value;
    else node.setAttribute(key, value);
  }
  node.append(...children);
  return node;
}

function shape(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  node.classList.add(...classes.map((word) => `psd-${word}`));
  Object.entries(attributes).forEach(([key, value]) => node.setAttribute(key, value));
  node.append(...children);
  return node;
}

// Follow the pointer from a press until its release. `onMove` gets the pixels from the press.
function track(press, onMove, onEnd = () => {}) {
  press.preventDefault();
  press.currentTarget.setPointerCapture(press.pointerId); // Nothing else reacts to the pointer.
  const ended = new AbortController();
  const options = { capture: true, signal: ended.signal };
  let hasMoved = false;
  const move = (event) => {
    event.stopPropagation(); // JupyterLab has no use for it, and is slow to find that out.
    const [right, down] = [event.clientX - press.clientX, event.clientY - press.clientY];
    hasMoved ||= Math.hypot(right, down) > 2;
    if (hasMoved) onMove(right, down, event);
  };
  const end = () => {
    ended.abort();
    onEnd(hasMoved);
  };
  window.addEventListener("pointermove", move, options);
  window.addEventListener("pointerup", end, options);
  window.addEventListener("pointercancel", end, options);
}

// A bar that sets a CSS length on `target()`. A double click goes back to the automatic size.
function splitter(kind, title, target, property, measure) {
  const onpointerdown = (press) => {
    const box = target().getBoundingClientRect();
    track(press, (right, down) => {
      target().style.setProperty(property, `${Math.max(60, measure(box, right, down))}px`);
    });
  };
  const ondblclick = () => target().style.removeProperty(property);
  return element(`div.splitter.${kind}`, { title, role: "separator", onpointerdown, ondblclick });
}

function button(label, title, onclick, kind = "") {
  // Clicking must not take the keyboard away from the grid.
  const onmousedown = (event) => event.preventDefault();
  return element(`button.button${kind}`, { title, onclick, onmousedown }, label);
}

function group(...children) {
  return element("span.group", {}, ...children);
}

// Changing a text node costs the browser far less than replacing it.
function setText(node, text) {
  if (!text || !node.firstChild) node.textContent = text;
  else if (node.firstChild.data !== text) node.firstChild.data = text;
}

const withMinus = (text) => text.replaceAll("-", "−");

function scientific(x, digits = 1) {
  return x === 0 ? "0" : withMinus(x.toExponential(digits).replace("e+", "e"));
}

// At most six characters, on a side whose entries are around `scale`.
function shortNumber(x, scale) {
  const size = Math.abs(x);
  if (size <= 1e-12 * scale) return "0";
  if (size < 1e-3 || size >= 1e5) return scientific(x, 0);
  const decimals = size < 10 ? 3 : size < 100 ? 2 : size < 1000 ? 1 : 0;
  return withMinus(Math.abs(x - Math.round(x)) < 1e-12 ? x.toFixed(0) : x.toFixed(decimals));
}

// An entry is [real, imaginary].
function shortEntry([real, imaginary], scale, isComplex) {
  const second = shortNumber(imaginary, scale);
  if (!isComplex || second === "0") return shortNumber(real, scale);
  return `${shortNumber(real, scale)}\n${imaginary > 0 ? "+" : ""}${second}i`;
}

function longEntry([real, imaginary]) {
  const digits = imaginary ? 3 : 10;
  const long = (x) =>
    x && Math.abs(x) < 1e-4 ? scientific(x, 2) : withMinus(String(Number(x.toPrecision(digits))));
  if (!imaginary) return long(real);
  return `${long(real)} ${imaginary > 0 ? "+" : "−"} ${long(Math.abs(imaginary))}i`;
}

// Setting one to the value that it has would still restyle the page.
function setProperty(target, name, value) {
  if (target[name] !== value) target[name] = value;
}

function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
