"""What a PET object is, by its SOP class and Image Type (statement sections 2.1 and 2.4)."""

from collections.abc import Sequence
from enum import StrEnum

from filmroom.pet.series.finding import PET_CLASSES

CT_IMAGE = "1.2.840.10008.5.1.4.1.1.2"
SIEMENS_NON_IMAGE = "1.3.12.2.1107.5.9.1"
_RAW_DATA = "1.2.840.10008.5.1.4.1.1.66"
_SECONDARY_CAPTURE = "1.2.840.10008.5.1.4.1.1.7"


class ObjectKind(StrEnum):
    EMISSION = "emission"
    TOPOGRAM = "topogram"
    MU_MAP = "mu_map"
    STATISTICS = "statistics"
    SINOGRAM = "sinogram"
    LIST_MODE = "list_mode"
    ATTENUATION_DATA = "attenuation_data"
    NORMALIZATION = "normalization"
    PROTOCOL = "protocol"
    PHYSIOLOGICAL = "physiological"
    PHYSIO_MFL = "physio_mfl"
    REPLAY_PARAMETERS = "replay_parameters"
    COUNT_RATE = "count_rate"
    OTHER_RAW_DATA = "other_raw_data"

    @property
    def is_image(self) -> bool:
        return self in (self.EMISSION, self.TOPOGRAM, self.MU_MAP, self.STATISTICS)

    @property
    def label(self) -> str:
        return _LABELS[self]


class Signal(StrEnum):
    CARDIAC = "CARDIAC"
    RESPIRATORY = "RESPIRATORY"


_LABELS = {
    ObjectKind.EMISSION: "PET image",
    ObjectKind.TOPOGRAM: "PET topogram",
    ObjectKind.MU_MAP: "PET mu map",
    ObjectKind.STATISTICS: "PET statistics",
    ObjectKind.SINOGRAM: "PET sinogram",
    ObjectKind.LIST_MODE: "PET list-mode data",
    ObjectKind.ATTENUATION_DATA: "PET attenuation correction data",
    ObjectKind.NORMALIZATION: "PET normalization data",
    ObjectKind.PROTOCOL: "PET/CT protocol data",
    ObjectKind.PHYSIOLOGICAL: "PET physiological data",
    ObjectKind.PHYSIO_MFL: "PET physiological data (MFL)",
    ObjectKind.REPLAY_PARAMETERS: "PET replay parameters",
    ObjectKind.COUNT_RATE: "PET count rate data",
    ObjectKind.OTHER_RAW_DATA: "PET raw data",
}
_NON_IMAGES = {
    "PET_EM_SINOGRAM": ObjectKind.SINOGRAM,
    "PET_LISTMODE": ObjectKind.LIST_MODE,
    "PET_CALIBRATION": ObjectKind.NORMALIZATION,
    "PETCT_SPL": ObjectKind.PROTOCOL,
    "PET_PHYSIO": ObjectKind.PHYSIOLOGICAL,
    "PET_REPLAY_PARAM": ObjectKind.REPLAY_PARAMETERS,
    "PET_COUNTRATE": ObjectKind.COUNT_RATE,
}
NON_IMAGE_CLASSES = (SIEMENS_NON_IMAGE, _RAW_DATA)


def kind_of(sop_class: str, modality: str, image_type: Sequence[str]) -> ObjectKind | None:
    """None for what is not of a PET scan. Siemens' MR and CT use the same non-image class."""
    first, second, third, fourth = [*image_type, "", "", "", ""][:4]
    if sop_class in NON_IMAGE_CLASSES:
        if (third, fourth) == ("PET_PHYSIO", "PET_PHYSIO_MFL"):
            return ObjectKind.PHYSIO_MFL
        if third in _NON_IMAGES or modality != "PT":
            return _NON_IMAGES.get(third)
        is_attenuation = (first, second, third) == ("DERIVED", "PRIMARY", "")
        return ObjectKind.ATTENUATION_DATA if is_attenuation else ObjectKind.OTHER_RAW_DATA
    is_pet = sop_class in PET_CLASSES
    # The statement has statistics in the PET class; real ones are Secondary Captures.
    is_capture = sop_class == _SECONDARY_CAPTURE and modality == "PT"
    if (is_pet or is_capture) and (first, second, third) == ("DERIVED", "SECONDARY", "OTHER"):
        return ObjectKind.STATISTICS
    if not is_pet:
        return None
    if third == "LOCALIZER":
        return ObjectKind.TOPOGRAM
    return ObjectKind.MU_MAP if third == "AC_MAP" else ObjectKind.EMISSION


def signal_of(image_type: Sequence[str]) -> Signal | None:
    """What list-mode or physiological data was recorded with."""
    return next((signal for signal in Signal if signal in image_type[3:4]), None)


def title_of(kind: ObjectKind, signal: Signal | None) -> str:
    return f"{kind.label}, {signal.lower()}" if signal else kind.label
