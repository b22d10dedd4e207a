"""Turns a projection into what an X-ray unit would show, and a scan into CT numbers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from filmroom.demo.phantom.filters import blurred, softened, white_noise
from filmroom.demo.phantom.grid import Field

WHITE = 4095
_WATER_PER_MM = 0.021
_LEAD_MM = 260


@dataclass(frozen=True, kw_only=True)
class Technique:
    """The exposure, and the processing that suits a region."""

    # The millimetres of water that come out white.
    latitude: float
    # Above 1, thin parts are darker.
    gamma: float = 1
    # How much of the broad shading is taken out, so that thick and thin parts both show.
    equalise: float = 0.35
    # How much edges are enhanced.
    sharpen: float = 0.5
    # Per pixel, where nothing is in the way.
    photons: float = 60_000


def expose(water: Field, technique: Technique, seed: int) -> NDArray[np.uint16]:
    """Twelve bits for presentation, with bone white."""
    width = water.shape[1]
    primary = np.exp(-_WATER_PER_MM * water)
    signal = primary + 0.02 * blurred(primary, width / 14) + 0.002
    noise = white_noise(signal.shape, np.random.default_rng(seed))
    signal += noise * np.sqrt(signal / technique.photons)
    # Blurred before the logarithm, a calibration ball would lose a pixel all round.
    level = softened(np.log(signal.clip(1e-4))) / (-_WATER_PER_MM * technique.latitude)
    # Enhancement fades out towards the skin, or it would ring the patient with a halo.
    tissue = (level * 4).clip(0, 1)
    broad = technique.equalise * (0.55 - blurred(level, width / 28))
    level += tissue * (broad + technique.sharpen * (level - blurred(level, width / 170)))
    level = level.clip(0) ** technique.gamma
    # A shoulder in place of clipping keeps detail in the densest bone.
    level /= np.sqrt(np.sqrt(1 + np.square(np.square(level))))
    return np.asarray(WHITE * (0.015 + 0.985 * level), np.uint16)


def with_marker(water: Field, letters: str, at: tuple[float, float]) -> Field:
    """Adds lead letters, at shares of the picture's width and height."""
    stamp = _lettering(letters, round(max(water.shape) / 22), stroke=1)
    left, top = round(at[0] * water.shape[1]), round(at[1] * water.shape[0])
    marked = water.copy()
    marked[top : top + stamp.shape[0], left : left + stamp.shape[1]] += _LEAD_MM * stamp**2
    return marked


def collimated(pixels: NDArray[np.uint16]) -> NDArray[np.uint16]:
    """Shows the unexposed rim that the collimator's blades leave, dimmed as units do."""
    rows, columns = (
        ((np.minimum(np.arange(n) - near, n - far - np.arange(n))) / 5)
        .clip(0, 1)
        .astype(np.float32)
        for n, near, far in zip(pixels.shape, (9, 12), (13, 8), strict=True)
    )
    lit = rows[:, None] * columns
    return np.asarray(pixels * lit + 0.16 * WHITE * (1 - lit), np.uint16)


def burn_label(pixels: NDArray[np.integer], white: int) -> None:
    """Writes SYNTHETIC in the bottom left corner of each frame, so that exports say so too."""
    size = max(max(pixels.shape[-2:]) // 60, 9)
    # A CT's narrow window would black out soft edges, and small letters are little else.
    stamp = _lettering("SYNTHETIC", size, is_smooth=pixels.dtype.kind == "u")
    # In a small slice, any more margin would put it on the body.
    margin = size if min(pixels.shape[-2:]) > 128 else 3
    corner = pixels[..., -margin - stamp.shape[0] : -margin, margin : margin + stamp.shape[1]]
    corner[...] = corner * (1 - stamp) + white * stamp


def hounsfield(density: Field, seed: int) -> NDArray[np.int16]:
    noise = 18 * white_noise(density.shape, np.random.default_rng(seed))
    # A helical scan blends each slice with its neighbours.
    blended = softened(density.swapaxes(0, 2)).swapaxes(0, 2) + density
    return np.rint(softened(1000 * (blended / 2 - 1) + noise)).clip(-1024, 3071).astype(np.int16)


def _lettering(text: str, size: int, stroke: int = 0, *, is_smooth: bool = True) -> Field:
    font, mode = ImageFont.load_default(size), "L" if is_smooth else "1"
    _, _, width, height = font.getbbox(text, mode, stroke_width=stroke)
    image = Image.new("L", (int(width) + 2 * stroke + 1, int(height) + 2 * stroke + 1))
    pen = ImageDraw.Draw(image)
    pen.fontmode = mode
    pen.text((stroke, stroke), text, 255, font, stroke_width=stroke)
    return np.asarray(image, np.float32) / 255
