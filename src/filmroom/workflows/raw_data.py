"""Names a scanner's raw data, whose SOP class does not say what it holds."""

from contextlib import suppress

from filmroom.archive.archive import Archive
from filmroom.archive.queries import StoredInstance
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import skipping_unreadable
from filmroom.pet.statement.kinds import (
    NON_IMAGE_CLASSES,
    SIEMENS_NON_IMAGE,
    kind_of,
    signal_of,
    title_of,
)


def raw_data_name(archive: Archive, instance: StoredInstance) -> str:
    """Such as `PET list-mode data, cardiac`. Empty where the name of the class will do."""
    if instance.sop_class not in NON_IMAGE_CLASSES:
        return ""
    with (
        suppress(OSError),
        skipping_unreadable(),
        archive.images.peek(instance) as data,
        open_tree(data, archive.limits, stop_before_pixels=True) as root,
    ):
        image_type = [term.strip() for term in root.text("ImageType").upper().split("\\")]
        if kind := kind_of(instance.sop_class, root.text("Modality"), image_type):
            return title_of(kind, signal_of(image_type))
    return "Siemens non-image data" if instance.sop_class == SIEMENS_NON_IMAGE else ""
