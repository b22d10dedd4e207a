"""Stores the cases that an archive does not have yet."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.images import Arrival
from filmroom.archive.queries import Query
from filmroom.demo.cases import CASES
from filmroom.demo.records import Case
from filmroom.dicom import uids
from filmroom.dicom.dataset import encode_dataset

_ARRIVAL = Arrival(transfer_syntax=uids.EXPLICIT_LITTLE, source="demo")
_PAINTERS = 2


def populate(
    archive: Archive, progress: Callable[[int, int], object] = lambda done, total: None
) -> None:
    """Draws only what is missing. `progress` counts those series, if there are any."""
    ours = Query(Level.IMAGE, exact={"SeriesInstanceUID": [case.uid for case in CASES]})
    present = {instance.sop_instance for instance in archive.index.instances(ours)}
    missing = [case for case in CASES if not present.issuperset(case.instance_uids)]

    def draw(case: Case) -> list[bytes]:
        absent = (one for one in case.instances() if one.SOPInstanceUID not in present)
        return [encode_dataset(instance, uids.EXPLICIT_LITTLE) for instance in absent]

    # NumPy lets go of the interpreter, so series are drawn side by side while the disk syncs.
    with ThreadPoolExecutor(_PAINTERS) as painters:
        for done, contents in enumerate(painters.map(draw, missing)):
            progress(done, len(missing))
            for content in contents:
                archive.images.store([content], _ARRIVAL)
    if missing:
        progress(len(missing), len(missing))
