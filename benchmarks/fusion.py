"""A whole-body PET/CT in Chromium without a GPU, against the 2D viewer's MPR of its CT alone."""

import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, expect
from pydicom.uid import CTImageStorage, generate_uid
from support.browser import chromium, serving
from support.pet import pet_slices
from support.samples import store
from viewer.driver import stored_keys

from benchmarks.memory import forget_peak, megabytes
from benchmarks.result import Result
from filmroom.archive.archive import Archive
from filmroom.settings import load_settings
from filmroom.web.app import create_app

SLICES = 600
PATIENCE_MS = 90_000

# The mean time from a key to the frame that shows its effect.
_KEYS = """async ([key, count]) => {
    const started = performance.now();
    for (let done = 0; done < count; done++) {
        document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
        await new Promise(requestAnimationFrame);
    }
    return (performance.now() - started) / count;
}"""


def _store_study(archive: Archive) -> tuple[str, str]:
    """Gives the study's key and a CT image's."""
    visit = {"StudyInstanceUID": generate_uid(), "FrameOfReferenceUID": generate_uid()}
    as_ct = {"SOPClassUID": CTImageStorage, "Modality": "CT", "RescaleIntercept": -1024}
    random = np.random.default_rng(1)
    for side, mm, own in ((200, 4, {}), (512, 1, as_ct)):
        corner, size = -mm * (side - 1) / 2, {"Rows": side, "Columns": side}
        grid = {"spacing": (mm, mm, 2), "origin": (corner, corner, 0)}
        body = np.hypot(*(corner + mm * np.indices((side, side)))) < 170
        for one in pet_slices(np.zeros((SLICES, 1, 1)), **grid, **visit, **own, **size):
            one.PixelData = (random.integers(900, 1100, body.shape, "<i2") * body).tobytes()
            store(archive, one)
            del one.PixelData
    return stored_keys(archive, one)


def _fusion(page: Page, study: str) -> tuple[float, str]:
    forget_peak(server := os.getpid())
    started, memory = time.perf_counter(), megabytes(server)
    page.goto(f"/studies/{study}/pet")
    expect(page.locator(".readout").first).to_contain_text("SUVbw")
    first = time.perf_counter() - started
    expect(page.locator(".readout").first).to_contain_text("HU")
    fused = time.perf_counter() - started
    page.wait_for_function("() => document.querySelector('.fusion-progress').hidden")
    whole, memory = time.perf_counter() - started, megabytes(server, "VmHWM") - memory
    turn = page.evaluate(_KEYS, ["ArrowRight", 30])
    axial = page.evaluate(_KEYS, ["ArrowDown", 50])
    page.get_by_role("region", name="Sagittal").focus()
    sagittal = page.evaluate(_KEYS, ["ArrowDown", 50])
    return whole, (
        f"first SUV {first:.1f} s, fused {fused:.1f} s, all slices {whole:.1f} s; a step takes "
        f"{axial:.0f} ms axially and {sagittal:.0f} ms sagittally, and a new MIP angle "
        f"{turn:.0f} ms; the server's peak memory grew by {memory:.0f} MB"
    )


def _mpr(page: Page, study: str, image: str) -> float:
    started = time.perf_counter()
    page.goto(f"/studies/{study}/viewer?image={image}")
    expect(page.locator(".pane").first).to_contain_text("Zoom")
    page.keyboard.press("m")
    expect(page.locator(".panes")).to_contain_text("Sagittal ·")
    return time.perf_counter() - started


def run(folder: Path) -> Iterator[Result]:
    expect.set_options(timeout=PATIENCE_MS)
    with Archive(load_settings(folder / "data")) as archive:
        study, image = _store_study(archive)
        app = create_app(archive, dicom_port=11112)
        token = app.state.site.accounts.create_token("sample", "viewer")
        with serving(app) as address, chromium() as browser:
            page = browser.new_page(
                base_url=address,
                extra_http_headers={"Authorization": f"Bearer {token}"},
                viewport={"width": 1600, "height": 900},
            )
            page.set_default_timeout(PATIENCE_MS)
            whole, text = _fusion(page, study)
            mpr = _mpr(page, study, image)
    yield Result(
        f"fusion of {SLICES} PET and {SLICES} CT slices: {text}. MPR of the CT alone: {mpr:.1f} s, "
        f"{mpr / whole:.1f} times as long (target: at least 2)",
        mpr >= 2 * whole,
    )
