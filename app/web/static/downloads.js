// Save the files of the design on show.

import { urlOf } from "./design.js";
import { byId, element } from "./dom.js";
import { checkKey } from "./measurement.js";
import { ask } from "./server.js";

const KEEP_MS = 60_000; // for the browser to save the file

function say(text, kind = "aside") {
  Object.assign(byId("download-note"), { textContent: text, className: kind });
}

async function download(name) {
  say(`Making ${name}…`);
  try {
    const response = await ask(urlOf(`/files/${name}`) + (checkKey() ? `&check=${checkKey()}` : ""));
    const href = URL.createObjectURL(await response.blob());
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEEP_MS);
    say("");
  } catch ({ message }) {
    say(message, "error");
  }
}

for (const button of byId("downloads").children) button.addEventListener("click", () => download(button.dataset.file));
