"""The first `rendered` of each public radiograph, from Filmroom and from Orthanc in turn."""

from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import Image
from pydicom import dcmread
from pydicom.uid import generate_uid
from support.peers import SHARED
from support.samples import save

from benchmarks.result import Result
from benchmarks.rivals import Race, Side, filmroom_side, orthanc_side

ROUNDS, TARGET = 7, 1.5
_PROPOSALS = {"50": "-xy", "51": "-xx", "70": "-xs", "80": "-xt", "90": "-xv", "91": "-xw"}


def _store_copy(sides: list[Side], original: Path, copy: Path) -> str:
    """Under new UIDs, so that no server has drawn it before. Returns the picture's address."""
    image = dcmread(original)
    for keyword in ("StudyInstanceUID", "SeriesInstanceUID", "SOPInstanceUID"):
        image.pop(keyword)  # pydicom would warn of a malformed one
    study, series, instance = (generate_uid() for _ in range(3))
    image.StudyInstanceUID, image.SeriesInstanceUID = study, series
    image.SOPInstanceUID = image.file_meta.MediaStorageSOPInstanceUID = instance
    proposal = _PROPOSALS.get(image.file_meta.TransferSyntaxUID.rpartition(".")[2], "-x=")
    save(image, copy)
    for side in sides:
        side.store([copy], "--required", proposal)
    return f"/dicom-web/studies/{study}/series/{series}/instances/{instance}/rendered"


def _rendered(side: Side, address: str) -> bytes:
    return side.get("image/jpeg", address)[0]


def _check(sides: list[Side], address: str, name: str) -> None:
    """Each may choose its own window, so their grey levels need only rise together."""
    ours, theirs = (np.asarray(Image.open(BytesIO(_rendered(side, address)))) for side in sides)
    assert ours.shape == theirs.shape, (name, ours.shape, theirs.shape)
    likeness = np.corrcoef(ours.ravel(), theirs.ravel())[0, 1]
    assert likeness > 0.99, (name, likeness)


def run(top: Path) -> Iterator[Result]:
    if not (originals := sorted(SHARED.glob("radiographs/*.dcm"))):
        yield Result(f"First rendered: not measured, as {SHARED} has no radiographs", met=False)
        return
    with filmroom_side(top / "filmroom") as filmroom, orthanc_side(top / "orthanc") as orthanc:
        sides = [filmroom, orthanc]
        for original in originals:
            _check(sides, _store_copy(sides, original, top / "copy"), original.name)
            race = Race(f"First rendered of {original.stem}", TARGET)
            for _ in range(ROUNDS):
                race.lap(sides, _rendered, _store_copy(sides, original, top / "copy"))
            yield race.result()
