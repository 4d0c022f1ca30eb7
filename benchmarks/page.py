"""The time from a click on a part's + or − to the new curve, and to the new yield, in real Chromium."""

import statistics
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import QUICK, print_table

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from browser import CHROMIUM, WIDE, chromium, serving, settle

STEPS = 2 if QUICK else 40
CASES = {
    "The page's first example": "",
    "40 m low-pass on T37-6, at 5 W": "#kind=lowpass&pass=7M:7.3M:0.5&stop=14M:30M:40&swr=1.5&min-yield=0.9"
    "&core=T37-6&power=5W",
    "Order-7 elliptic band-pass": "#kind=bandpass&response=elliptic&order=7&attenuation=60&center=10M&bandwidth=3M"
    "&pass=9M:11M:2&stop=:7M:45&stop=14M::45&inductor-q=150&method=nearest",
}
# Runs in the page. Each time ends once the browser has painted the frame that holds the change.
TIME_A_STEP = """async (button) => {
    const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(() => done(performance.now()))));
    const changeOf = (id) => new Promise((done) => {
        const watcher = new MutationObserver(() => { watcher.disconnect(); done(); });
        watcher.observe(document.getElementById(id), { childList: true });
    });
    const curve = new Promise((done) => document.querySelector("#loss .canvas").once("plotly_afterplot", done));
    const ends = [curve, changeOf("verdict-lines"), changeOf("command")].map((event) => event.then(painted));
    const start = performance.now();
    button.click();
    return (await Promise.all(ends)).map((end) => end - start);
}"""


def times_ms(page: Any) -> list[list[float]]:
    """Each part in turn goes up, and later each goes down, so that no design is met twice running."""
    parts, found = page.locator(".part").all(), []
    for number in range(STEPS):
        rounds, place = divmod(number, len(parts))
        found.append(parts[place].get_by_role("button", name="down" if rounds % 4 > 1 else "up").evaluate(TIME_A_STEP))
        settle(page)
        page.wait_for_timeout(100)
    return found


def rows() -> Iterator[tuple[object, ...]]:
    with serving() as address, chromium() as browser:
        for name, form in list(CASES.items())[: 1 if QUICK else None]:
            page = browser.new_page(viewport=WIDE)
            page.goto(address + form)
            settle(page)
            curve, verdict, rest = zip(*times_ms(page), strict=True)
            slow = statistics.quantiles(curve, n=10, method="inclusive")[-1]
            figures = statistics.median(curve), slow, statistics.median(verdict), statistics.median(rest)
            yield name, page.locator(".part").count(), *(f"{ms:.0f} ms" for ms in figures)
            page.close()


if __name__ == "__main__":
    if not CHROMIUM:
        print("Chromium is not installed, so nothing is measured. Run: make browser")
    print_table(("Design", "Parts", "Curve", "Curve, 9 in 10", "Yield", "All the rest"), rows() if CHROMIUM else [])
