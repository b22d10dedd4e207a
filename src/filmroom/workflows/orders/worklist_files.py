"""Worklist files, as DCMTK's wlmscpfs and Orthanc keep them."""

import io
import re

from pydicom.dataset import Dataset

from filmroom.archive.order import STEPS
from filmroom.dicom import part10
from filmroom.dicom.charsets import TextReader, codec_for
from filmroom.dicom.dataset import read_dataset
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import InvalidDataError
from filmroom.limits import Limits
from filmroom.tabular.decoding import USUAL

# Without meta information, a data set shows by its first tag's group: 0002, 0008 or 0010.
_BARE = re.compile(rb"[\x02\x08\x10]\0|\0[\x08\x10]|DICM")
# The referrer, the patient, the owner and the procedure.
_SHOWN = (0x00080090, 0x00100010, 0x00102297, 0x00321060)


def is_dicom(content: bytes) -> bool:
    return content[128:132] == b"DICM" or bool(_BARE.match(content))


def read_worklist_file(content: bytes, limits: Limits, encoding: str, notes: list[str]) -> Dataset:
    data = part10.read_file(io.BytesIO(content), first_groups=(0x0008, 0x0010)).data
    fallback = codec_for(encoding or USUAL)
    dataset = read_dataset(data, limits=limits, charset=fallback)
    if not dataset.get(STEPS):
        raise InvalidDataError("it is DICOM, but not a worklist entry: it has no scheduled step")
    with open_tree(data, limits) as root:
        reader = TextReader(root.text("SpecificCharacterSet"), fallback)
        shown = [one for one in root.elements if one.tag in _SHOWN and one.items is None]
        texts = [reader.read(root.read(one.start, one.length)).strip() for one in shown]
    if reader.guess and not encoding:
        sample = ", ".join(text for text in texts if not text.isascii())[:160]
        notes.append(
            f"its text is not in the character set that it declares, and was read as "
            f"{reader.guess}: {sample}; if that is misspelt, import it again and name the encoding"
        )
    return dataset
