"""What is known of a patient beyond the index: private attributes, and corrections."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from filmroom.archive.animals import CORRECTED, ORDERED, Known
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.capture.patient import species_of
from filmroom.dicom.values import display_name, fold
from filmroom.vet import Description, Source
from filmroom.vet.breeds import breeds_named

_SPECIES, _BREED = "PatientSpeciesDescription", "PatientBreedDescription"
_KEYWORDS = {
    "species": _SPECIES,
    "breed": _BREED,
    "sex": "PatientSex",
    "neutered": "PatientSexNeutered",
    "owner": "ResponsiblePerson",
    "microchip": "Microchip",
}
_SPELLINGS = {
    "sex": {"Male": "M", "Female": "F", "Other": "O"},
    "neutered": {"Neutered": "ALTERED", "Intact": "UNALTERED"},
}


@dataclass(frozen=True)
class Recalled:
    facts: Mapping[str, Known]

    @classmethod
    def from_archive(cls, archive: Archive, patient_key: str) -> Self:
        """The best that any of a patient's studies says. Equals that differ say nothing."""
        query = Query(Level.STUDY, exact={"patient_key": [patient_key]}, replaced=True)
        keys = [study["study_key"] for study in archive.index.find(query, [])]
        studies = archive.animals.summaries(keys)
        facts: dict[str, Known] = {}
        for name in _KEYWORDS:
            said = [study[name] for study in studies.values() if name in study]
            for source in (Source.STANDARD, Source.PRIVATE, ORDERED, Source.INFERRED):
                if best := {fold(one.text): one for one in said if one.source == source}:
                    if len(best) == 1:
                        (facts[name],) = best.values()
                    break
        # A refusal quotes a guess's origin, which the summaries lack.
        if (guess := facts.get("species")) and guess.source == Source.INFERRED:
            key = next(key for key, study in studies.items() if "species" in study)
            facts["species"] = archive.animals.of_study(key).facts.get("species", guess)
        # From the history, as a correction to "not known" leaves no fact.
        latest = {one.field: one.text for one in archive.animals.history([patient_key])}
        for name, text in latest.items():
            if name in _KEYWORDS and text is not None:
                facts[name] = Known(text, CORRECTED, "")
        return cls(facts)

    @classmethod
    def from_description(cls, description: Description) -> Self:
        facts = description.facts.items()
        return cls({n: Known(f.text, f.source, f.origin) for n, f in facts if n in _KEYWORDS})

    @property
    def guessed_species(self) -> Known | None:
        species = self.facts.get("species")
        return species if species and species.source == Source.INFERRED else None

    def over(self, texts: Mapping[str, str]) -> dict[str, str]:
        """DICOM values by keyword, brought up to date. Nothing inferred gets in."""
        values = dict(texts)
        for name, (text, source, _) in self.facts.items():
            keyword = _KEYWORDS[name]
            if source == Source.INFERRED:
                # Such as a breed in the species' place.
                if name == "species" and not species_of(values.get(keyword, "")):
                    values[keyword] = ""
            elif source == Source.STANDARD and values.get(keyword) and name != "species":
                continue
            elif name != "owner":
                values[keyword] = _SPELLINGS.get(name, {}).get(text, text)
            # Without an ID, another owner would make another patient.
            elif values.get("PatientID") and display_name(values.get(keyword, "")) != text:
                values |= {keyword: text.replace(", ", "^", 1), "ResponsiblePersonRole": ""}
        if self._breed_is_of_another_species(values):
            values[_BREED] = ""
        return values

    def _breed_is_of_another_species(self, values: Mapping[str, str]) -> bool:
        """A dog that was corrected to a cat is no longer a beagle."""
        corrected = {name for name, one in self.facts.items() if one.source == CORRECTED}
        if "species" not in corrected or "breed" in corrected:
            return False
        breed, species = values.get(_BREED, ""), species_of(values[_SPECIES])
        return bool(breeds_named(breed)) and not (species and breeds_named(breed, species))
