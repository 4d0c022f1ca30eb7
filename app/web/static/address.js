// Keep the form, the alternative and the steps in the page's address. Back then returns to the search before.

const OF_THE_RESULT = ["pick", "step"];

/** `picked` counts from 0, and is −1 for the search's own choice. */
export function readAddress() {
  const form = new URLSearchParams(location.hash.slice(1));
  const steps = form.getAll("step").map((text) => text.split("="));
  const picked = Number(form.get("pick") ?? 0) - 1;
  for (const name of OF_THE_RESULT) form.delete(name);
  return { form, picked, steps: new Map(steps.map(([ref, by]) => [ref, Number(by)])) };
}

export function writeAddress(form, more = []) {
  const query = new URLSearchParams([...form, ...more]);
  const readable = `#${query}`.replaceAll("%3A", ":").replaceAll("%3D", "=");
  const isSameSearch = !location.hash || String(readAddress().form) === String(form);
  history[isSameSearch ? "replaceState" : "pushState"](null, "", readable);
}
