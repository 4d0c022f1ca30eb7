// The form's stock list. The file stays in the browser, and is sent with each search.

import { byId } from "./dom.js";

export const stock = { name: "", file: null };

/** An address holds only a list's name. The file is kept if it is the one of that name. */
export function setStock(name, file = name === stock.name ? stock.file : null) {
  Object.assign(stock, { name, file });
  byId("stock-name").textContent = name || "CSV or .xlsx";
  byId("stock-name").classList.toggle("aside", !name);
  byId("stock-remove").hidden = !name;
  showAccount("");
}

export function showAccount(text) {
  byId("stock-account").textContent = text;
}

byId("stock-choose").addEventListener("click", () => byId("stock-file").click());
byId("stock-file").addEventListener("change", ({ target }) => {
  const [file] = target.files;
  if (file) setStock(file.name, file);
  target.value = ""; // so that the same file can be chosen again, once it is mended
});
byId("stock-remove").addEventListener("click", () => {
  setStock("");
  byId("stock-choose").focus();
  byId("stock").dispatchEvent(new Event("change", { bubbles: true }));
});
