// The design on show: which alternative it is, and how far each part has been stepped from there.

import { showParts, showStepError } from "./parts.js";
import { showNewDesign, showSpread, showStepped } from "./plots.js";
import { markPicked, markStale, showDetails, showSchematic, showTitle, showVerdict } from "./result.js";
import { Line } from "./server.js";
import { showFailure } from "./status.js";

const line = new Line();

/** Tells its listeners of each "change" of the design on show. */
export const events = new EventTarget();

/** `found` is the search's result. `steps` are those that the curve shows, and `wanted` those that were asked for. */
export const current = { found: null, picked: 0, steps: new Map(), wanted: new Map() };
let isNew = false; // no curve of this alternative has been drawn yet
let isAwaitingCurve = false;
let unstepped = null; // its curves before any step, once they have been seen

export const asSteps = (steps) => [...steps].map(([ref, by]) => ["step", `${ref}=${by}`]);

export function urlOf(path = "", steps = current.steps) {
  return `designs/${current.found.alternatives[current.picked].key}${path}?${new URLSearchParams(asSteps(steps))}`;
}

export function show(found, picked, steps = new Map()) {
  Object.assign(current, { found, picked, steps: new Map(), wanted: steps });
  [isNew, unstepped] = [true, null];
  markPicked(picked);
  showStepError("");
  load();
}

/** Steps that come faster than curves are added up, so that the curve keeps moving while a key is held. */
function stepTo(wanted) {
  current.wanted = wanted;
  showStepError("");
  if (!isAwaitingCurve) load();
}

export function step(ref, by) {
  const steps = new Map(current.wanted).set(ref, (current.wanted.get(ref) ?? 0) + by);
  stepTo(new Map([...steps].filter(([, total]) => total)));
}

export const undoSteps = () => stepTo(new Map());

function load() {
  const steps = current.wanted;
  isAwaitingCurve = true;
  markStale();
  line.call(urlOf("", steps), null, {
    curves: (design) => curvesArrived(design, steps),
    verdict: showVerdict,
    schematic: showSchematic,
    spread: showSpread,
    details: (details) => showDetails(details, current.found.warnings),
    error: (refusal) => refused(refusal, steps),
  });
}

function curvesArrived(design, steps) {
  current.steps = steps;
  if (!steps.size) unstepped = design;
  showTitle(design.title);
  showParts(design.parts, steps, isNew);
  const drawing = isNew ? showNewDesign(design, current.found.rows) : showStepped(design, steps.size ? unstepped : null);
  [isNew, isAwaitingCurve] = [false, false];
  events.dispatchEvent(new Event("change"));
  if (current.wanted !== steps) load();
  return drawing;
}

/** A step that cannot be made is taken back. Any other refusal is the end of this design. */
function refused({ message }, steps) {
  const wasAStep = isAwaitingCurve && steps !== current.steps && (steps.size || current.steps.size);
  isAwaitingCurve = false;
  if (!wasAStep) return showFailure(message);
  showStepError(message);
  current.wanted = current.steps;
  load();
}
