// The row of parts under the plot: step each up or down, and mark those to keep.

import { button, byId, element } from "./dom.js";

const KEYS = { ArrowUp: 1, ArrowDown: -1 };
const HINT = "Step a part with − and +, drag the mask's edges, or drop a measured .s2p on the plot.";

let shown = [];
let onStep = () => {};

const cardOf = (ref) => byId(`part-${ref}`);
const isMarked = ({ ref }) => cardOf(ref).querySelector("input").checked;

function card({ ref, is_pinned }) {
  const stepper = (by, sign, way) => button({ "aria-label": `${ref} ${way}` }, () => onStep(ref, by), sign);
  const pin = element("input", { type: "checkbox", "aria-label": `Pin ${ref}` });
  pin.checked = is_pinned;
  const made = element(
    "div",
    { class: "part", id: `part-${ref}` },
    element("div", { class: "name" }, element("b", {}, ref), element("i"), element("output")),
    element("div", { class: "steps" }, stepper(-1, "−", "down"), stepper(1, "+", "up"), element("label", {}, pin, "Pin")),
    element("small"),
  );
  made.addEventListener("keydown", (event) => {
    if (!KEYS[event.key]) return;
    event.preventDefault();
    onStep(ref, KEYS[event.key]);
  });
  return made;
}

function offerChoosingAgain() {
  const isStepped = !byId("undo-steps").disabled;
  byId("choose-again").disabled = !shown.some((part) => isMarked(part) !== part.is_pinned || (isStepped && isMarked(part)));
}

/** The cards are kept while one design is stepped, so that their buttons keep the keyboard's focus. */
export function showParts(parts, steps, isNewDesign) {
  if (isNewDesign) byId("parts").replaceChildren(...parts.map(card));
  shown = parts;
  for (const { ref, label, note } of parts) {
    const by = steps.get(ref) ?? 0;
    cardOf(ref).classList.toggle("stepped", by !== 0);
    cardOf(ref).querySelector("i").textContent = by ? `${by > 0 ? "+" : "−"}${Math.abs(by)}` : "";
    cardOf(ref).querySelector("output").textContent = label;
    cardOf(ref).querySelector("small").textContent = note;
  }
  byId("undo-steps").disabled = !steps.size;
  offerChoosingAgain();
}

export function showStepError(text) {
  Object.assign(byId("step-note"), { textContent: text || HINT, className: text ? "error" : "aside" });
}

export function markSuspects(refs) {
  for (const { ref } of shown) cardOf(ref).classList.toggle("suspect", refs.includes(ref));
}

/** `chooseAgain` is given the marked parts, as the field of pinned parts takes them. */
export function watchParts({ step, undo, chooseAgain }) {
  onStep = step;
  byId("parts").addEventListener("change", offerChoosingAgain);
  byId("undo-steps").addEventListener("click", undo);
  byId("choose-again").addEventListener("click", () => {
    chooseAgain(shown.filter(isMarked).map(({ ref, pin }) => `${ref}=${pin}`).join(" "));
  });
}
