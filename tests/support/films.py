"""pynetdicom as a device that prints, and the films that come of it."""

from contextlib import contextmanager
from io import BytesIO

import numpy as np
from pydicom import Dataset, dcmread

from filmroom.archive.films import Films, Part, State
from filmroom.capture.attributes import item
from filmroom.dicom import uids
from filmroom.film.received.film import BoxImage
from filmroom.film.received.pixels import PixelFormat
from support.dimse import associated


def pixel_item(pixels, bits=None, **more):
    colour, bits = pixels.ndim == 3, bits or 8 * pixels.itemsize
    made = item(
        Rows=pixels.shape[0],
        Columns=pixels.shape[1],
        SamplesPerPixel=3 if colour else 1,
        PhotometricInterpretation="RGB" if colour else "MONOCHROME2",
        BitsAllocated=8 * pixels.itemsize,
        BitsStored=bits,
        HighBit=bits - 1,
        PixelRepresentation=0,
    )
    made.add_new("PixelData", "OW", pixels.tobytes())
    made.update(more)
    return made


def box_image(pixels, bits=None, lut=None, item=(), **values):
    made = pixel_item(pixels, bits, **dict(item))
    return BoxImage(PixelFormat.of(made, pixels.nbytes), lambda: made.PixelData, values, lut)


def flat(value, dtype=np.uint8):
    return np.full((8, 8), value, dtype)


def stored(archive, state=State.WAITING):
    """Oldest first."""
    films = Films(archive)
    return [films.get(key) for key in reversed(films.keys()[state])]


def image_of(archive, film):
    return dcmread(BytesIO(Films(archive).read(film.key, Part.IMAGE)))


def centres(pixels, columns, rows):
    """The value in the middle of each cell of a grid, row by row."""
    height, width = pixels.shape[:2]
    return [
        pixels[int((y + 0.5) * height / rows), int((x + 0.5) * width / columns)].tolist()
        for y in range(rows)
        for x in range(columns)
    ]


class Device:
    """Each method returns the status. `answer` has the last attributes that came back."""

    def __init__(self, association, meta):
        self.association, self.meta = association, meta

    def create(self, sop_class, uid, attributes=None, **values):
        attributes = attributes or item(**values) or None
        status, self.answer = self.association.send_n_create(
            attributes, sop_class, uid, meta_uid=self._meta(sop_class)
        )
        return status.Status

    def set(self, sop_class, uid, **values):
        send = self.association.send_n_set
        return send(item(**values), sop_class, uid, meta_uid=self._meta(sop_class))[0].Status

    def print(self, uid="1.2", sop_class=uids.FILM_BOX, action=1):
        send = self.association.send_n_action
        return send(None, action, sop_class, uid, meta_uid=self.meta)[0].Status

    def delete(self, sop_class, uid):
        return self.association.send_n_delete(sop_class, uid, meta_uid=self._meta(sop_class)).Status

    def film(self, layout="STANDARD\\1,1", uid="1.2", **values):
        values = {"ImageDisplayFormat": layout, "FilmSizeID": "8INX10IN"} | values
        assert self.create(uids.FILM_BOX, uid, **values) == 0
        self.boxes = self.answer.ReferencedImageBoxSequence

    def fill(self, position, image, **values):
        """None erases the box."""
        box = self.boxes[position - 1]
        grey = box.ReferencedSOPClassUID == uids.GREY_IMAGE_BOX
        items = (
            [image] if isinstance(image, Dataset) else [] if image is None else [pixel_item(image)]
        )
        values["BasicGrayscaleImageSequence" if grey else "BasicColorImageSequence"] = items
        values.setdefault("ImageBoxPosition", position)
        return self.set(box.ReferencedSOPClassUID, box.ReferencedSOPInstanceUID, **values)

    def _meta(self, sop_class):
        return None if sop_class in (uids.ANNOTATION_BOX, uids.PRESENTATION_LUT) else self.meta


@contextmanager
def printing(server, *others, meta=uids.GREY_PRINT_META, syntax=uids.IMPLICIT_LITTLE):
    with associated(server, *((one, syntax) for one in (meta, *others) if one)) as association:
        yield Device(association, meta)
