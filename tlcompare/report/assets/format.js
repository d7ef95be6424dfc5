// Reading the page's data, and turning numbers and users' text into safe text.

const readJson = (id) => JSON.parse(document.getElementById(id)?.textContent ?? "null");
const ROWS = readJson("rows").map((row, index) => ({ ...row, index }));
const EXTRAS = readJson("extras");
const detailOf = (row) => readJson(`case-${row.index}`);

function unpack(text, Kind = Float32Array) {
  return Array.from(new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer));
}

const PREFIXES = ["f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];

function engineering(value, unit = "") {
  if (value == null) return "";
  const rounded = Number(value.toPrecision(3));
  const step = rounded ? Math.floor(Math.log10(Math.abs(rounded)) / 3 + 1e-9) : 0;
  if (Math.abs(step + 0.5) > 5) return `${rounded.toExponential(2)} ${unit}`.trim();
  return `${Number((rounded / 1000 ** step).toPrecision(3))} ${PREFIXES[step + 5]}${unit}`.trim();
}

function percent(share) {
  if (share == null) return "";
  if (share < 1e-6) return share ? "≈0%" : "0%";
  return share >= 1e3 ? `${(100 * share).toExponential(1)}%` : `${Number((100 * share).toPrecision(share < 1e-5 ? 1 : share < 1e-4 ? 2 : 3))}%`;
}

// Plotly reads some HTML in its labels.
const literal = (text) => String(text).replace(/[&<>]/g, (letter) => `&#${letter.charCodeAt(0)};`);

// Children that are strings become text nodes, never markup.
function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child != null && child !== false));
  return node;
}

function simpleTable(headings, rows, className = "") {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const table = element("table", { className }, line("th", headings), ...rows.map((cells) => line("td", cells)));
  return element("div", { className: "scroll" }, table);
}

const stateOf = (outcome) => element("span", { className: `state ${outcome.split(" ")[0]}` }, outcome);

function findingBox({ code, message }) {
  const parts = message.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part));
  return element("p", { className: "finding" }, element("b", {}, code), ...parts);
}
