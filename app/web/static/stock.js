// The form's stock list. The file stays in the browser, and is sent with each search.

import { byId } from "./dom.js";

export const stock = { name: "", file: null };
const filesByName = new Map();

/** An address holds only a list's name, which stands for the last file of that name that was chosen in this tab. */
export function setStock(name, file = filesByName.get(name) ?? null) {
  if (file) filesByName.set(name, file);
  Object.assign(stock, { name, file });
  byId("stock-name").textContent = name || "CSV or .xlsx";
  byId("stock-name").classList.toggle("aside", !name);
  byId("stock-remove").hidden = !name;
  showAccount("");
}

export function showAccount(text) {
  byId("stock-account").textContent = text;
}

/** With no file, the list is removed. */
export function takeStock(file = null) {
  setStock(file?.name ?? "", file);
  byId("stock").dispatchEvent(new Event("change", { bubbles: true }));
}

byId("stock-choose").addEventListener("click", () => byId("stock-file").click());
byId("stock-file").addEventListener("change", (event) => {
  event.stopPropagation();
  if (event.target.files.length) takeStock(event.target.files[0]);
  event.target.value = ""; // so that the same file can be chosen again, once it is mended
});
byId("stock-remove").addEventListener("click", () => {
  takeStock();
  byId("stock-choose").focus();
});
