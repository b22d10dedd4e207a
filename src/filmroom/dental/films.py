"""What an image's header says about where it belongs in a mount."""

import re
from contextlib import suppress
from dataclasses import dataclass

from pydicom.dataset import Dataset
from pydicom.multival import MultiValue

from filmroom.dental.layouts import Kind, Orientation
from filmroom.dental.teeth import JAW_REGION, MANDIBLE, MAXILLA, Jaw, Side, Tooth
from filmroom.dicom.codes import Code, InvalidCodeError
from filmroom.dicom.dataset import element_in, items_in
from filmroom.dicom.values import date_key, number_key, time_key

FOR_PRESENTATION = "1.2.840.10008.5.1.4.1.1.1.3"
FOR_PROCESSING = "1.2.840.10008.5.1.4.1.1.1.3.1"
INTRA_ORAL_CLASSES = frozenset({FOR_PRESENTATION, FOR_PROCESSING})

# CID 4017, from the central incisor region to the third molar region.
_MODIFIERS = "699453001 699511000 699510004 699509009 699508001 699507006 699505003 699503005"
REGION_PLACES = {value: place for place, value in enumerate(_MODIFIERS.split(), 1)}
# With the codes that those replaced (PS3.16 annex J).
_PLACES = REGION_PLACES | {f"T-5100{end}": place for place, end in enumerate("56789ABC", 1)}
_OCCLUSAL = {"260499007", "T-5100D"}
_REGION_JAWS = {
    MAXILLA.value: {Jaw.UPPER},
    MANDIBLE.value: {Jaw.LOWER},
    **dict.fromkeys((JAW_REGION.value, "T-D1217"), frozenset(Jaw)),
}
_SIDES = {
    **dict.fromkeys(("R", "24028007"), frozenset({Side.RIGHT})),
    **dict.fromkeys(("L", "7771000"), frozenset({Side.LEFT})),
    **dict.fromkeys(("B", "51440002"), frozenset(Side)),
}
_KIND_WORDS = {
    Kind.BITEWING: re.compile(r"\bbite.?wings?\b|\bbwx?\b"),
    Kind.PERIAPICAL: re.compile(r"\bperi.?apical"),
    Kind.OCCLUSAL: re.compile(r"\bocclusal"),
}


@dataclass(frozen=True, slots=True)
class Patient:
    id: str = ""
    name: str = ""
    birth_date: str = ""
    issuer: str = ""
    owner: str = ""


@dataclass(frozen=True, slots=True)
class Film:
    """One image. Whatever its header does not say is empty."""

    sop_instance_uid: str
    sop_class_uid: str = ""
    series_uid: str = ""
    study_uid: str = ""
    patient: Patient = Patient()
    species: str = ""  # such as "dog", where the header names an animal
    modality: str = ""
    taken: str = ""  # YYYYMMDDHHMMSS.FFFFFF, or as much of it as is known
    number: int = 0  # Instance Number
    teeth: tuple[Tooth, ...] = ()
    jaws: frozenset[Jaw] = frozenset()  # by the anatomic region; "Jaw region" is both
    sides: frozenset[Side] = frozenset()  # by the laterality; both for the midline
    places: frozenset[int] = frozenset()  # by the region's modifiers, counted from the midline
    kind: Kind | None = None  # by its view or description
    rows: int = 0
    columns: int = 0
    size: tuple[float, float] | None = None  # width and height in mm, as stored
    patient_orientation: tuple[str, str] | None = None
    sources: tuple[str, ...] = ()  # the images that it was made from

    @property
    def orientation(self) -> Orientation | None:
        """As stored."""
        width, height = self.size or (self.columns, self.rows)
        if width == height:
            return None
        return Orientation.LANDSCAPE if width > height else Orientation.PORTRAIT


def film_of(dataset: Dataset) -> Film:
    """Needs only the header. A value that cannot be read counts as absent."""
    rows, columns = (int(_number(dataset, keyword)) for keyword in ("Rows", "Columns"))
    structures = items_in(dataset, "PrimaryAnatomicStructureSequence")
    teeth = (Tooth.from_code(code) for code in _codes(structures))
    regions = items_in(dataset, "AnatomicRegionSequence")
    modifiers = [
        code
        for holder in (*regions, dataset)  # some devices put them beside the region, not in it
        for code in _codes(items_in(holder, "AnatomicRegionModifierSequence"))
    ]
    places = (_PLACES.get(code.current().value) for code in modifiers)
    directions = _text(dataset, "PatientOrientation").upper().split("\\")
    return Film(
        sop_instance_uid=_text(dataset, "SOPInstanceUID"),
        sop_class_uid=_text(dataset, "SOPClassUID"),
        series_uid=_text(dataset, "SeriesInstanceUID"),
        study_uid=_text(dataset, "StudyInstanceUID"),
        patient=Patient(
            _text(dataset, "PatientID"),
            _text(dataset, "PatientName"),
            date_key(_text(dataset, "PatientBirthDate")),
            _text(dataset, "IssuerOfPatientID"),
            _text(dataset, "ResponsiblePerson"),
        ),
        species=_species(dataset),
        modality=_text(dataset, "Modality").upper(),
        taken=_taken(dataset),
        number=int(_number(dataset, "InstanceNumber")),
        teeth=tuple(dict.fromkeys(filter(None, teeth))),
        jaws=_jaws(dataset, _codes(regions)),
        sides=_sides(dataset, modifiers),
        places=frozenset(filter(None, places)),
        kind=_kind(dataset, modifiers),
        sources=tuple(
            _text(item, "ReferencedSOPInstanceUID")
            for item in items_in(dataset, "SourceImageSequence")
        ),
        rows=rows,
        columns=columns,
        size=_size(dataset, rows, columns),
        patient_orientation=(directions[0], directions[1])
        if len(directions) == 2 and all(directions)
        else None,
    )


def _jaws(dataset: Dataset, regions: list[Code]) -> frozenset[Jaw]:
    coded = frozenset(jaw for code in regions for jaw in _REGION_JAWS.get(code.current().value, ()))
    named = {"MAXILLA": Jaw.UPPER, "MANDIBLE": Jaw.LOWER}.get(
        _text(dataset, "BodyPartExamined").upper()
    )
    return coded or frozenset([named] if named else [])


def _sides(dataset: Dataset, modifiers: list[Code]) -> frozenset[Side]:
    said = [_text(dataset, "ImageLaterality"), *(code.current().value for code in modifiers)]
    said.append(_text(dataset, "Laterality"))
    return next((_SIDES[each] for each in map(str.upper, said) if each in _SIDES), frozenset())


def _kind(dataset: Dataset, modifiers: list[Code]) -> Kind | None:
    """A series' description is left out, as one series may hold every kind."""
    if any(code.current().value in _OCCLUSAL for code in modifiers):
        return Kind.OCCLUSAL
    words = [code.meaning for code in _codes(items_in(dataset, "ViewCodeSequence"))]
    words += [_text(dataset, keyword) for keyword in ("ViewPosition", "ImageType")]
    # A longer comment may be a finding, such as "occlusal caries".
    words += re.findall(
        r"(?i)\A(?:bite.?wing\b.*|peri.?apical\Z|occlusal\Z)", _text(dataset, "ImageComments")
    )
    kinds = [kind for kind, said in _KIND_WORDS.items() if said.search(" ".join(words).lower())]
    return kinds[0] if len(kinds) == 1 else None


def _species(dataset: Dataset) -> str:
    said = [code.value for code in _codes(items_in(dataset, "PatientSpeciesCodeSequence"))]
    said.append(_text(dataset, "PatientSpeciesDescription"))
    if not any(said):  # as for most people, who need not wait for the tables
        return ""
    from filmroom.vet.lookup import key
    from filmroom.vet.species import species_index

    known = (species_index().get(key(text)) for text in said if text)
    return next((species.name.lower() for species in known if species), "")


def _taken(dataset: Dataset) -> str:
    moment = re.split("[+-]", _text(dataset, "AcquisitionDateTime"))[0]
    pairs = [(date_key(moment[:8]), time_key(moment[8:]))] + [
        (date_key(_text(dataset, f"{event}Date")), time_key(_text(dataset, f"{event}Time")))
        for event in ("Acquisition", "Content", "Series", "Study")
    ]
    date = next((date for date, _ in pairs if date), "")
    return date and date + next((time for day, time in pairs if time and day in ("", date)), "")


def _size(dataset: Dataset, rows: int, columns: int) -> tuple[float, float] | None:
    for keyword in ("ImagerPixelSpacing", "PixelSpacing", "NominalScannedPixelSpacing"):
        parts = [number_key(part) or 0 for part in _text(dataset, keyword).split("\\")]
        width, height = columns * parts[-1], rows * parts[0]
        if min(width, height) > 0:
            return width, height
    return None


def _text(dataset: Dataset, keyword: str) -> str:
    element = element_in(dataset, keyword)
    value = None if element is None else element.value
    parts = value if isinstance(value, MultiValue | list) else [value]
    return "\\".join(str(part).strip(" \0") for part in parts if part is not None)


def _number(dataset: Dataset, keyword: str) -> float:
    return number_key(_text(dataset, keyword)) or 0


def _codes(items: list[Dataset]) -> list[Code]:
    codes = []
    for item in items:
        with suppress(InvalidCodeError):
            codes.append(Code.from_dataset(item))
    return codes
