"""A made-up practice's studies, the same on every run."""

import datetime
import random
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

from blake3 import blake3
from pydicom.uid import generate_uid

STUDIES_A_DAY = 20
_LAST_DAY = datetime.date(2026, 1, 2)
_SYLLABLES = [first + vowel for first in "bdfghklmnprstvwz" for vowel in "aeiou"]
_PETS = ("Rex", "Bella", "Max", "Luna", "Charlie", "Daisy", "Milo", "Nala", "Oscar", "Zoe")
_KINDS = (
    ("Canine", "Labrador Retriever"),
    ("Canine", "Beagle"),
    ("Feline", "Maine Coon"),
    ("Equine", "Arabian"),
)
_REGIONS = ("CHEST", "ABDOMEN", "PELVIS", "STIFLE", "SKULL", "ELBOW")


def studies(count: int) -> Iterator[dict[str, str]]:
    """Attributes by keyword, oldest first. Three visits in five are a known patient's."""
    draw, patients = random.Random(count), list[dict[str, str]]()
    for number in range(count):
        if patients and draw.random() < 0.6:
            patient = draw.choice(patients)
        else:
            patients.append(patient := _patient(draw, len(patients)))
        days_ago, visit = divmod(count - 1 - number, STUDIES_A_DAY)
        region = draw.choice(_REGIONS)
        yield patient | {
            "StudyInstanceUID": generate_uid(entropy_srcs=[f"study {number} of {count}"]),
            "StudyDate": f"{_LAST_DAY - datetime.timedelta(days_ago):%Y%m%d}",
            "StudyTime": f"{17 - visit // 2:02}{30 - visit % 2 * 30:02}00",
            "AccessionNumber": f"A{number:07}",
            "StudyID": str(number),
            "StudyDescription": f"{region.title()} survey",
            "ReferringPhysicianName": "Sample^Vet",
            "BodyPartExamined": region,
        }


def _patient(draw: random.Random, number: int) -> dict[str, str]:
    family = "".join(draw.choices(_SYLLABLES, k=3)).title()
    species, breed = draw.choice(_KINDS)
    return {
        "PatientName": f"{family}^{draw.choice(_PETS)}",
        "PatientID": f"SAMPLE-{number}",
        "PatientBirthDate": f"{draw.randrange(2000, 2012)}0{draw.randrange(1, 10)}15",
        "PatientSex": draw.choice("MF"),
        "PatientSpeciesDescription": species,
        "PatientBreedDescription": breed,
        "ResponsiblePerson": f"{family}^Sample",
        "ResponsiblePersonRole": "OWNER",
    }


def kept(top: Path, name: str, recipe: str, fill: Callable[[Path], None]) -> Path:
    """A folder beside `top` that is slow to fill, and so is filled once for each recipe."""
    digest = blake3(Path(__file__).read_bytes() + recipe.encode()).hexdigest(6)
    folder = top.parent / "kept" / f"{name}-{digest}"
    if not folder.exists():
        for outdated in folder.parent.glob(f"{name}-{'?' * len(digest)}"):
            shutil.rmtree(outdated)
        print(f"Filling {folder}, for this run and later ones", flush=True)
        fill(unfinished := top / name)
        folder.parent.mkdir(exist_ok=True)
        unfinished.rename(folder)
    return folder
