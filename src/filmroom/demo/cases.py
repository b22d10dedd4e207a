"""The demo's patients, and what was taken of each."""

from datetime import date, datetime
from functools import partial

from filmroom.demo import examinations as take
from filmroom.demo import pet_ct
from filmroom.demo.anatomy.jaws import Mouth
from filmroom.demo.dentistry import films
from filmroom.demo.letter import referral
from filmroom.demo.records import Animal, Case, Code, Patient, Study
from filmroom.dental import find_layout
from filmroom.vet import trudr

# Species are of CID 7454, and breeds of CID 7480.
_DOG, _HORSE = Code("448771007", "Canis lupus familiaris"), Code("35354009", "Equus caballus")
_BEAGLE = Code("44696006", "Beagle")

_BISCUIT = Animal(
    number=1,
    name="Biscuit",
    owner="Owner One",
    species=_DOG,
    breed=_BEAGLE,
    breed_name="Beagle",
    sex="F",
    neutered=True,
    born=date(2016, 4, 12),
)
_JUNIPER = Animal(
    number=2,
    name="Juniper",
    owner="Owner Two",
    species=_DOG,
    breed=Code("62137007", "Labrador retriever dog breed"),
    breed_name="Labrador Retriever",
    sex="F",
    neutered=False,
    born=date(2024, 1, 20),
)
_COMET = Animal(
    number=3,
    name="Comet",
    owner="Owner Three",
    species=_HORSE,
    breed=Code("132953003", "American Quarter Horse horse breed"),
    breed_name="American Quarter Horse",
    sex="M",
    neutered=True,
    born=date(2015, 5, 3),
)
_PEPPER = Animal(
    number=4,
    name="Pepper",
    owner="Owner Four",
    species=_DOG,
    breed=_BEAGLE,
    breed_name="Beagle",
    sex="M",
    neutered=True,
    born=date(2014, 9, 28),
)
_ADULT = Patient(number=6, name="Adult", sex="F", born=date(1981, 7, 14))
_CHILD = Patient(number=7, name="Child", sex="M", born=date(2019, 9, 2))
_ONCOLOGY = Patient(number=8, name="Oncology", sex="M", born=date(1961, 11, 23))

_MURMUR = Study(_BISCUIT, datetime(2025, 3, 10, 9, 40), "Thorax: new heart murmur", 13.1)
_RECHECK = Study(_BISCUIT, datetime(2026, 3, 16, 10, 15), "Thorax: heart murmur recheck", 13.6)
_HIP_SCORE = Study(_JUNIPER, datetime(2026, 3, 12, 14, 5), "Hips: screening before breeding", 28.4)
_LAMENESS = Study(_COMET, datetime(2026, 3, 9, 11, 30), "Left forefoot: lameness", 512)
_STAGING = Study(_PEPPER, datetime(2026, 2, 24, 8, 50), "CT thorax: lung nodule", 14.2)
_CHECK_UP = Study(_ADULT, datetime(2024, 2, 6, 16, 20), "Bitewings: check-up", 66)
_FULL_MOUTH = Study(_ADULT, datetime(2026, 3, 5, 11, 10), "Full-mouth series", 67)
_FIRST_VISIT = Study(_CHILD, datetime(2026, 3, 3, 15, 30), "Full mouth: first visit", 22)
_FDG = Study(_ONCOLOGY, datetime(2026, 3, 2, 9), "FDG PET/CT: lung mass", 78, 1.77)

_NORMAL_HEART, _LARGE_HEART = 0.95, 1.1

_HIPS_BLOCK = trudr.Block("CANINE", "LABRADOR", "LARGE", "F", "VD", "HIP")

_DECAYED = Mouth(filled=(16, 37), decayed=(25, 46))
_RESTORED = Mouth(filled=(16, 25, 37, 46), root_filled=(46,))
_MIXED_DENTITION = Mouth(is_child=True, decayed=(84,))


def _intra_oral(study: Study, mouth: Mouth, layout: str) -> Case:
    count = len(find_layout(layout).positions)
    return Case(study, 1, "Intra-oral", partial(films, mouth=mouth, layout=layout), count=count)


CASES = [
    Case(
        _RECHECK, 1, "Thorax, right lateral", partial(take.thorax_lateral, heart_size=_LARGE_HEART)
    ),
    Case(
        _RECHECK,
        2,
        "Thorax, ventrodorsal",
        partial(take.thorax_ventrodorsal, heart_size=_LARGE_HEART),
    ),
    Case(_RECHECK, 3, "Heart, fluoroscopy", partial(take.beating_heart, heart_size=_LARGE_HEART)),
    Case(_RECHECK, 4, "Referral letter", referral),
    Case(
        _MURMUR, 1, "Thorax, right lateral", partial(take.thorax_lateral, heart_size=_NORMAL_HEART)
    ),
    Case(
        _MURMUR,
        2,
        "Thorax, ventrodorsal",
        partial(take.thorax_ventrodorsal, heart_size=_NORMAL_HEART),
    ),
    Case(
        _HIP_SCORE,
        1,
        "Hips extended, ventrodorsal, 25 mm ball",
        take.hips,
        private_only=_HIPS_BLOCK,
    ),
    Case(_LAMENESS, 1, "Left forefoot, lateromedial", take.forefoot),
    Case(_STAGING, 1, "Thorax, transverse", take.thorax_ct, count=take.CT_SLICES),
    _intra_oral(_CHECK_UP, _DECAYED, "BW-4"),
    _intra_oral(_FULL_MOUTH, _RESTORED, "FMX-18"),
    _intra_oral(_FIRST_VISIT, _MIXED_DENTITION, "DL-P002A"),
    Case(_FDG, pet_ct.CT_SERIES, "CT for attenuation", pet_ct.ct, count=pet_ct.CT_SLICES),
    Case(_FDG, 2, "PET, whole body", pet_ct.whole_body, count=pet_ct.BODY_SLICES),
    Case(_FDG, 3, "PET, chest, dynamic", pet_ct.chest, count=pet_ct.CHEST_SLICES),
]
