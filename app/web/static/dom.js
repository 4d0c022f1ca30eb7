// Make elements. Text only ever becomes a text node, so nothing that a user typed or uploaded can turn into markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export function button(attributes, onClick, ...children) {
  const made = element("button", { type: "button", ...attributes }, ...children);
  made.addEventListener("click", onClick);
  return made;
}

const SHORT_CELL = 24; // characters; such a cell is not wrapped

/** One of the tables that the terminal prints. With no headings, each row is a label and its text. */
export function table({ title, headings, rows }) {
  const cell = (text) => element("td", text.length < SHORT_CELL ? { class: "short" } : {}, text);
  const head = element("thead", {}, element("tr", {}, ...headings.map((text) => element("th", {}, text))));
  const body = element("tbody", {}, ...rows.map((row) => element("tr", {}, ...row.map(cell))));
  for (const row of body.rows) row.classList.toggle("bad", /FAILS|SUSPECT/.test(row.textContent));
  const grid = element("table", {}, ...(headings.length ? [head] : []), body);
  return element("div", {}, element("h2", {}, title), element("div", { class: "scrolls" }, grid));
}
