"""From a click in the study list to a 15.7 MB radiograph on the screen, without a GPU."""

import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from playwright.sync_api import Page
from support.browser import chromium

from benchmarks import sending
from benchmarks.result import Result
from benchmarks.rivals import filmroom_side

CLICKS = 5
# By the browser's own clock. It reports when an image with `elementtiming` reached the screen.
_WATCH = """
const since = (time) => (performance.timeOrigin + time - Number(sessionStorage.clicked)) / 1000;
addEventListener("click", (event) => {
    sessionStorage.clicked = performance.timeOrigin + event.timeStamp;
});
new PerformanceObserver((list) => {
    window.previewed ??= since(list.getEntries()[0].renderTime);
}).observe({ type: "element", buffered: true });
const frame = () => new Promise(requestAnimationFrame);
window.drawn = (async () => {
    while (!document.querySelector(".pane")?.textContent.includes("Zoom")) await frame();
    await frame().then(frame);
    return since(performance.now());
})();
"""


def _radiograph(number: int) -> Iterator[bytes]:
    rows, columns = np.indices(sending.RADIOGRAPH, np.float32)
    noise = np.random.default_rng(number).normal(0, 30, rows.shape)
    pixels = (2000 + 1500 * np.sin(rows / 90) * np.cos(columns / 300) + noise).astype("<u2")
    own = {"PatientName": f"Sample^Click{number}", "PixelData": pixels.tobytes()}
    return sending.scan(sending.RADIOGRAPH, 1, **own)


def _click(page: Page, number: int) -> tuple[float, float]:
    """The seconds until the first picture, and until the viewer's own."""
    page.goto("/", wait_until="networkidle")
    page.locator("a.study", has_text=f"Click{number}").click()
    page.wait_for_url("**/viewer")
    drawn = page.evaluate("window.drawn")
    return min(page.evaluate("window.previewed") or drawn, drawn), drawn


def run(folder: Path) -> Iterator[Result]:
    with filmroom_side(folder) as side, chromium() as browser:
        for number in range(CLICKS + 1):
            sending.in_one_association(side, _radiograph(number))
        page = browser.new_page(
            base_url=f"http://{side.peer.host}:{side.http_port}",
            extra_http_headers=side.headers,
            viewport={"width": 1600, "height": 900},
        )
        page.add_init_script(_WATCH)
        cold, *later = (_click(page, number) for number in range(CLICKS + 1))
    usual = tuple(map(statistics.median, zip(*later, strict=True)))
    for label, (shown, drawn) in {"a browser's first": cold, "later ones": usual}.items():
        yield Result(
            f"A click on a 15.7 MB radiograph, {label}: shown after {shown:.2f} s (target: 1 s), "
            f"and in full with the tools after {drawn:.2f} s",
            shown <= 1,
        )
