"""One film's picture and window."""

import numpy as np

from filmroom.archive.archive import Archive
from filmroom.archive.queries import StoredInstance
from filmroom.dicom.pixels import open_frames
from filmroom.imaging import Window
from filmroom.imaging.attributes import FrameAttributes
from filmroom.imaging.samples import read_samples

# The brightnesses at which a straight window is made to agree with a curve.
_DARK, _BRIGHT = 0.15, 0.85


def own_window(archive: Archive, image: StoredInstance) -> tuple[Window, bool]:
    """The straight window that is nearest to how it is shown, and whether low values are white."""
    with archive.images.open(image) as data, open_frames(data, limits=archive.limits) as frames:
        samples = read_samples(frames.decode(0), FrameAttributes(frames.item, 0))
    window, curve = samples.voi.window, samples.voi.curve
    if curve:
        steps = np.linspace(-0.5, 0.5, len(curve))
        shares = np.interp([_DARK, 0.5, _BRIGHT], curve, steps)
        dark, middle, bright = (window.center + window.width * float(share) for share in shares)
        if bright > dark:
            window = Window(middle, (bright - dark) / (_BRIGHT - _DARK))
    return window, samples.inverse
