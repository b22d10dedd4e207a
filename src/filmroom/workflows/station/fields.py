"""Everything that the station can be told. Flags, form fields and profiles come from this table.

It imports nothing heavy, as `--help` reads it.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Field:
    name: str
    # The class of `filmroom.capture` and its attribute.
    about: str
    label: str
    hint: str = ""
    choices: tuple[str, ...] = ()

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


def _field(name: str, about: str, label: str, hint: str = "", choices: str = "") -> Field:
    return Field(
        name, about if "." in about else f"{about}.{name}", label, hint, (*choices.split(),)
    )


PATIENT = (
    _field("patient_name", "Patient.name", "Name", "Rex, or Smith^Rex with the family first."),
    _field("patient_id", "Patient.id", "Patient ID"),
    _field("species", "Patient", "Species"),
    _field("breed", "Patient", "Breed"),
    _field("owner", "Patient", "Owner"),
    _field("birth_date", "Patient", "Born", "Year first: 2021-03-31."),
    _field("sex", "Patient", "Sex", choices="male female other"),
    _field("neutered", "Patient", "Neutered", choices="yes no"),
    _field("microchip", "Patient", "Microchip"),
    _field("issuer", "Patient", "Issuer of the ID"),
    _field("patient_comments", "Patient.comments", "Comments on the patient"),
)
STUDY = (
    _field("description", "Study", "Study description"),
    _field("accession", "Study", "Accession number"),
    _field("referrer", "Study", "Referring vet"),
    _field("weight", "Study", "Weight in kg"),
    _field("size", "Study", "Height or length in m"),
)
POSITIONING = (
    _field("anatomy", "Positioning", "Anatomy", "Such as thorax, stifle or hock."),
    _field("laterality", "Positioning", "Side", choices="left right both unpaired"),
    _field("view", "Positioning", "View", "Such as VD, mediolateral or D55L-PaMO."),
    _field("modifiers", "Positioning", "Modifiers", "Such as flexed, weight-bearing."),
    _field(
        "orientation",
        "Positioning",
        "Orientation",
        "What lies at the right edge, then at the bottom, as in Cd,V. Default: from the view.",
    ),
)
TEETH = (
    _field(
        "teeth",
        "Positioning",
        "Teeth",
        "For an intra-oral image, in place of the anatomy: 16,15 or 108-105. "
        "Its view is periapical, bitewing or occlusal.",
    ),
    _field("notation", "Positioning", "Tooth notation", "Default: iso.", "iso universal palmer"),
)
TECHNIQUE = (
    _field("kvp", "Exposure", "kVp"),
    _field("mas", "Exposure", "mAs"),
    _field("ma", "Exposure", "mA"),
    _field("ms", "Exposure", "Time in ms"),
    _field("sid", "Exposure.source_to_detector", "Source to detector in mm"),
    _field("sod", "Exposure.source_to_patient", "Source to patient in mm"),
)
OCCASION = (
    _field("operator", "Exposure", "Operator"),
    _field("acquired", "Exposure", "Taken at", "As in 2026-03-31 14:05. Default: now."),
    _field("comments", "Exposure", "Comments on the image"),
    _field("window", "Exposure", "Window", "Centre and width. Default: from the histogram."),
    _field("shows_name", "Exposure", "The pixels show a name", "Default: only film.", "yes no"),
    _field("since_last", "Exposure.seconds_since_last", "Seconds since the last exposure"),
)
SPACING = _field(
    "pixel_spacing",
    "Detector",
    "Pixel spacing in mm",
    "At the detector, as in 0.14 or 300dpi. Two values: rows first.",
)
DETECTOR = (
    SPACING,
    _field("detector_type", "Detector.type", "Detector", "", "scintillator direct storage film"),
    _field("bits_stored", "Detector", "Bits stored", "Default: the file's 8 or 16."),
    _field("polarity", "Detector", "Polarity", choices="high-is-white low-is-white"),
    _field("response", "Detector", "Response to X-rays", "Default: log.", "log linear"),
    _field("manufacturer", "Detector", "The detector's maker"),
    _field("model", "Detector", "The detector's model"),
    _field("serial_number", "Detector", "The detector's serial number"),
    _field("detector_mode", "Detector.mode", "The detector's mode"),
    _field("binning", "Detector", "Binning"),
    _field("calibrated", "Detector", "Last calibration", "As in 2026-03-31."),
    _field("processing", "Detector", "Processing applied"),
)
ROOM = (
    _field("institution", "Station", "Practice"),
    _field("station_name", "Station.name", "Station name"),
    _field("filter", "Filter.type", "Filter", "", "none flat strip wedge butterfly multiple"),
    _field("filter_material", "Filter.material", "Filter material", "Such as aluminium."),
    _field("filter_thickness", "Filter.thickness", "Filter thickness in mm"),
    _field("grid", "Grid.type", "Grid", "", "none fixed focused reciprocating parallel crossed"),
    _field("grid_ratio", "Grid.ratio", "Grid ratio", "Such as 10:1."),
    _field("grid_pitch", "Grid.pitch", "Grid pitch in mm"),
    _field("grid_focal_distance", "Grid.focal_distance", "Grid focal distance in mm"),
    _field("grid_period", "Grid.period", "Grid period in ms"),
)
RAW = (
    _field("raw_size", "Layout", "Size of a raw file", "Width first: 2048x2500."),
    _field("raw_bits", "Layout", "Bits of a raw pixel", "Default: 16.", "16 8"),
    _field("raw_offset", "Layout", "Bytes before the raw pixels"),
    _field("byte_order", "Layout", "Raw byte order", "Default: little.", "little big"),
)
PAGE = _field("page", "Layout", "Page", "Of a file with several pictures.")
ENCODING = (
    _field(
        "syntax",
        "Encoding",
        "Transfer syntax",
        "Default: explicit.",
        "explicit implicit jpeg-lossless jpeg2000-lossless",
    ),
    _field(
        "charset", "Encoding", "Character set", "ISO_IR 100, 101, 144 or 192. Default: any fit."
    ),
    _field("trudr", "Encoding", "TruDR's private block", "For VetPACS receivers.", "yes no"),
)

# A profile holds nothing about a patient, a side or a moment.
IN_PROFILE = (*DETECTOR, *TECHNIQUE, *ROOM, *RAW, *ENCODING)
ALL = (*PATIENT, *POSITIONING, *TEETH, *STUDY, *IN_PROFILE, *OCCASION, PAGE)
BY_ABOUT = {field.about: field for field in ALL}
