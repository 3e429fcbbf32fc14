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

function button(label, title, onclick, kind = "") {
  // Clicking must not take the keyboard away from the grid.
  const onmousedown = (event) => event.preventDefault();
  return element(`button.button${kind}`, { title, onclick, onmousedown }, label);
}

function group(...children) {
  return element("span.group", {}, ...children);
}

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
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

const GOLDEN = {
  "1/2+√(5)/2": "φ",
  "-√(5)/2-1/2": "-φ",
  "√(5)/2-1/2": "1/φ",
  "1/2-√(5)/2": "-1/φ",
};

// "sqrt(1 + sqrt(2))" as "√(1+√2)".
function prettyExact(text) {
  const symbols = { sqrt: "√", phi: "φ", pi: "π", I: "i", "**": "^", "*": "·", " ": "" };
  const pretty = text
    .replace(/sqrt|phi|pi|I|\*\*?| /g, (word) => symbols[word])
    .replace(/(?<=^|\()[-+\/12]*√\(5\)\/2[-\/12]*(?=$|\))/g, (sum) => GOLDEN[sum] ?? sum)
    .replace(/√\((\d+|φ)\)/g, "√$1")
    .replace(/(\d)·(?=[√φπi])/g, "$1");
  return withMinus(pretty);
}

function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
