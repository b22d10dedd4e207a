"""Private elements, found by their creator wherever the block lies (PS3.5 section 7.8.1)."""

import struct
from dataclasses import dataclass

from pydicom.dataelem import RawDataElement
from pydicom.dataset import Dataset
from pydicom.multival import MultiValue

from filmroom.dicom.dataset import element_in, unconverted
from filmroom.dicom.values import number_key

_USUAL_BLOCK = 0x10


@dataclass(frozen=True, slots=True)
class PrivateElement:
    """Its value reads the same whether it came with its VR, as UN or in implicit VR."""

    group: int
    creator: str
    offset: int
    vr: str
    # Some de-identifiers keep these values but drop their creator.
    may_lack_creator: bool = False

    def tag_in(self, dataset: Dataset) -> int | None:
        """Where the data set has this element, if it does."""
        first = self.group << 16
        creators = {
            tag & 0xFF: _text(_stored(dataset, tag))
            for tag in sorted(map(int, dataset.keys()))
            if first | _USUAL_BLOCK <= tag <= first | 0xFF
        }
        blocks = [block for block, name in creators.items() if name.upper() == self.creator.upper()]
        if not blocks and self.may_lack_creator and not creators.get(_USUAL_BLOCK):
            blocks = [_USUAL_BLOCK]
        tags = (first | block << 8 | self.offset for block in blocks)
        return next((tag for tag in tags if tag in dataset), None)

    def text(self, dataset: Dataset) -> str:
        """Without padding, and empty if the element is absent."""
        tag = self.tag_in(dataset)
        return "" if tag is None else _text(_stored(dataset, tag))

    def numbers(self, dataset: Dataset) -> tuple[float, ...]:
        """Empty if the element is absent, or holds anything but numbers."""
        tag = self.tag_in(dataset)
        if tag is None:
            return ()
        value = _stored(dataset, tag)
        if self.vr == "FD" and isinstance(value, bytes):
            count, rest = divmod(len(value), 8)
            value = [] if rest else list(struct.unpack(f"<{count}d", value))
        found = [number_key(part) for part in _text(value).split("\\")]
        return () if None in found else tuple(number for number in found if number is not None)

    def number(self, dataset: Dataset) -> float | None:
        found = self.numbers(dataset)
        return found[0] if len(found) == 1 else None

    def write(self, dataset: Dataset, value: object) -> None:
        block = dataset.private_block(self.group, self.creator, create=True)
        block.add_new(self.offset, self.vr, value)


def _stored(dataset: Dataset, tag: int) -> object:
    """The bytes of an element of unknown VR, which pydicom would guess at, or else its value."""
    element = unconverted(dataset, tag)
    if isinstance(element, RawDataElement) and element.VR in (None, "UN"):
        return element.value
    parsed = element_in(dataset, tag)
    return None if parsed is None else parsed.value


def _text(value: object) -> str:
    if isinstance(value, bytes):
        value = value.decode("latin-1")
    if isinstance(value, MultiValue | list):
        value = "\\".join(map(str, value))
    return "" if value is None else str(value).strip("\0 ")


_SIEMENS, _SIEMENS_MU_MAP = "SIEMENS MED PT", "SIEMENS MED PT MU MAP"
_PHILIPS = "Philips PET Private Group"

SIEMENS_REGISTRATION_UID = PrivateElement(0x0071, _SIEMENS, 0x21, "UI")
SIEMENS_DECAY_DATETIME = PrivateElement(0x0071, _SIEMENS, 0x22, "DT", may_lack_creator=True)
SIEMENS_REGISTRATION_MATRIX = PrivateElement(0x0071, _SIEMENS, 0x23, "FD")
SIEMENS_TABLE_MOTION = PrivateElement(0x0071, _SIEMENS, 0x24, "CS")
SIEMENS_MU_MAP_SOURCE = PrivateElement(0x0071, _SIEMENS_MU_MAP, 0x01, "UI")
SIEMENS_MU_MAP_SERIES = PrivateElement(0x0071, _SIEMENS_MU_MAP, 0x02, "UI")
GE_SCAN_DATETIME = PrivateElement(0x0009, "GEMS_PETD_01", 0x0D, "DT", may_lack_creator=True)
PHILIPS_SUV_FACTOR = PrivateElement(0x7053, _PHILIPS, 0x00, "DS", may_lack_creator=True)
PHILIPS_ACTIVITY_FACTOR = PrivateElement(0x7053, _PHILIPS, 0x09, "DS", may_lack_creator=True)
