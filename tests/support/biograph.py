"""Objects as a Biograph sends them: real headers, and the non-image types of section 2.4."""

import json

from pydicom.dataset import Dataset

from support.peers import SHARED
from support.samples import make_instance

NON_IMAGE, RAW_DATA = "1.3.12.2.1107.5.9.1", "1.2.840.10008.5.1.4.1.1.66"
# Image Type as the statement's table has it, the kind, and its name for people.
NON_IMAGE_TYPES = [
    ("ORIGINAL PRIMARY PET_EM_SINOGRAM", "sinogram", "PET sinogram"),
    ("ORIGINAL PRIMARY PET_LISTMODE", "list_mode", "PET list-mode data"),
    ("ORIGINAL PRIMARY PET_LISTMODE CARDIAC", "list_mode", "PET list-mode data, cardiac"),
    ("ORIGINAL PRIMARY PET_LISTMODE RESPIRATORY", "list_mode", "PET list-mode data, respiratory"),
    ("DERIVED PRIMARY", "attenuation_data", "PET attenuation correction data"),
    ("ORIGINAL PRIMARY PET_CALIBRATION", "normalization", "PET normalization data"),
    ("ORIGINAL PRIMARY PETCT_SPL", "protocol", "PET/CT protocol data"),
    ("ORIGINAL PRIMARY PET_PHYSIO CARDIAC", "physiological", "PET physiological data, cardiac"),
    (
        "ORIGINAL PRIMARY PET_PHYSIO RESPIRATORY",
        "physiological",
        "PET physiological data, respiratory",
    ),
    ("ORIGINAL PRIMARY PET_REPLAY_PARAM", "replay_parameters", "PET replay parameters"),
    ("ORIGINAL PRIMARY PET_COUNTRATE", "count_rate", "PET count rate data"),
    ("ORIGINAL PRIMARY PET_PHYSIO PET_PHYSIO_MFL", "physio_mfl", "PET physiological data (MFL)"),
]


def non_image(image_type, payload=b"sample", sop_class=NON_IMAGE, **keywords):
    own = {"SOPClassUID": sop_class, "Modality": "PT", "Manufacturer": "SIEMENS"}
    instance = make_instance(**own | keywords, ImageType=image_type.split(), PixelData=None)
    del instance[0x00280000:0x00290000]
    instance.private_block(0x7FE1, "SIEMENS CSA NON-IMAGE", create=True).add_new(
        0x10, "OB", payload
    )
    return instance


def real_header(name):
    """The first object of a series in `siemens-headers`."""
    series = json.loads((SHARED / "pet/siemens-headers" / f"{name}.headers.json").read_text())
    first = {tag: each["0"] for tag, each in series.get("varying_hdr", {}).items() if "0" in each}
    return Dataset.from_json(series["constant_hdr"] | first)
