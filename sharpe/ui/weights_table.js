// Draws the rows of weights_table.py. Users' text is only ever set as text.
const SEARCHED_FROM = 20;
const HEADS = { asset: "Asset", mine: "My weight, %", pinned: "Pinned", suggested: "Suggested", change: "Change", reason: "Reason" };

export default function ({ parentElement, data, setStateValue }) {
  const root = parentElement.querySelector("div");
  const table = (root.table ??= build(root));
  table.send = setStateValue;
  // Until the server has the last edit, its weights are older than those on the screen.
  if (table.edit && table.edit.stamp === data.applied) table.edit = null;
  draw(table, data);
}

function add(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function build(root) {
  const element = add(root, "table");
  const head = add(add(element, "thead"), "tr");
  for (const [name, text] of Object.entries(HEADS)) add(head, "th", name, text).scope = "col";
  const search = add(head.lastChild, "input", "search");
  Object.assign(search, { type: "search", placeholder: "Find an asset", ariaLabel: "Find an asset" });
  const table = { element, search, body: add(element, "tbody"), rows: new Map(), edit: null };
  search.oninput = () => filter(table);
  return table;
}

function draw(table, data) {
  const keys = data.rows.map((row) => JSON.stringify([row.asset, row.fixed]));
  const wanted = new Set(keys);
  for (const [key, line] of table.rows) {
    if (!wanted.has(key)) table.rows.delete(key), line.remove();
  }
  const largest = Math.max(...data.rows.map((row) => row.size), 1e-9);
  const focused = table.element.getRootNode().activeElement;
  const lines = data.rows.map((row, place) => {
    if (!table.rows.has(keys[place])) table.rows.set(keys[place], newLine(table, row));
    const line = table.rows.get(keys[place]);
    for (const name of ["pinned", "suggested", "change", "reason"]) line.parts[name].textContent = row[name];
    line.parts.suggested.style.setProperty("--size", `${(100 * row.size) / largest}%`);
    line.classList.toggle("unheld", row.suggested === "0" && !row.mine);
    const { input } = line;
    const typing = input === focused && input.value !== input.settled;
    if (!table.edit && !typing && input.value !== row.mine) input.value = input.settled = row.mine;
    return line;
  });
  // Rows stay where they are while one is being edited.
  if (!table.body.contains(focused) && lines.some((line, place) => line !== table.body.children[place])) {
    table.body.append(...lines);
  }
  table.element.classList.toggle("with-pinned", data.pinned);
  table.search.hidden = data.rows.length <= SEARCHED_FROM;
  filter(table);
}

function newLine(table, row) {
  const line = add(table.body, "tr", row.fixed ? "cash" : "");
  line.parts = Object.fromEntries(Object.keys(HEADS).map((name) => [name, add(line, "td", name)]));
  line.parts.asset.textContent = row.label;
  const input = (line.input = add(line.parts.mine, "input"));
  Object.assign(input, { asset: row.asset, settled: "", disabled: !!row.fixed, autocomplete: "off" });
  input.setAttribute("aria-label", `My weight of ${row.label}`);
  input.onfocus = () => input.select();
  input.onblur = () => commit(table, [input]);
  input.onpaste = (event) => paste(table, input, event);
  input.onkeydown = (event) => {
    // Streamlit would take letters for its shortcuts, since it cannot see into this table.
    event.stopPropagation();
    const step = { Enter: 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    commit(table, [input]);
    const all = inputs(table);
    all[all.indexOf(input) + step]?.focus();
  };
  return line;
}

function inputs(table) {
  return [...table.body.children].filter((line) => !line.hidden && !line.input.disabled).map((line) => line.input);
}

function filter(table) {
  const wanted = table.search.hidden ? "" : table.search.value.trim().toLowerCase();
  for (const line of table.rows.values()) line.hidden = !line.input.asset.toLowerCase().includes(wanted);
}

// Each message holds every edit that is not yet confirmed, so none is lost when runs are merged.
function commit(table, edited, pasted) {
  const changed = edited.filter((input) => input.value !== input.settled);
  if (!changed.length && !pasted) return;
  const before = pasted ? { pasted } : table.edit;
  const cells = Object.fromEntries(changed.map((input) => [input.asset, (input.settled = input.value)]));
  table.edit = { pasted: before?.pasted, cells: { ...before?.cells, ...cells }, stamp: `${Date.now()} ${Math.random()}` };
  table.send("typed", table.edit);
}

// A column of numbers fills the cells downwards. Lines with names go to the server to be read.
function paste(table, input, event) {
  const text = event.clipboardData.getData("text");
  const lines = text.replace(/\s+$/, "").split(/\r?\n/).map((line) => line.trim());
  const numbers = lines.every((line) => /^([-+−]?\d*[.,]?\d+ ?%?)?$/.test(line));
  if (numbers && lines.length === 1) return;
  event.preventDefault();
  const all = inputs(table);
  const below = all.slice(all.indexOf(input), all.indexOf(input) + lines.length);
  if (!numbers || below.length < lines.length) {
    input.value = input.settled;
    return commit(table, [], text);
  }
  const values = lines.map((line) => Number(line.replace(",", ".")));
  const fractions = Math.abs(values.reduce((sum, value) => sum + value) - 1) < 0.011;
  below.forEach((cell, place) => {
    cell.value = fractions && lines[place] ? String(Number((100 * values[place]).toPrecision(12))) : lines[place];
  });
  commit(table, below);
}
