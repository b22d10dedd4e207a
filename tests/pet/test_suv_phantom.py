"""One phantom, as a scanner would encode it in every mix of units, decay mode and timing."""

import random
from datetime import datetime, timedelta
from itertools import product

import numpy as np
import pytest
from support.pet import pet_slices, with_private

from filmroom.pet import suv

PHANTOM = np.array([[[0.2, 1.0]], [[4.0, 1.0]], [[2.5, 0.5]]])
UNITS = ["BQML", "GML", "LBM", "LBMJAMES128", "LBMJANMA", "IBW", "BSA", "CNTS SUV", "CNTS Bq"]
DECAY = ["ADMIN", "NONE", "series", "siemens", "ge", "worked back"]
INJECTION = ["date and time", "time", "zoned", "anonymised"]
# Of 70 kg and 175 cm, female: by hand, as a share of the weight.
SIZES = {
    "GML": 70,
    "LBM": 51.22,
    "LBMJAMES128": 51.22,
    "LBMJANMA": 45.197,
    "IBW": 66.43,
    "BSA": 18.4814,
}


def encoded(units, decay, injection, chance):
    half_life, dose = chance.choice([1223.4, 4062.6, 6586.2]), chance.randint(100, 500)
    start = datetime(2024, 12, 31, 23, 50) + timedelta(seconds=chance.choice([0, 900.25, 40000]))
    injected = start - timedelta(seconds=chance.randint(1200, 5000))
    duration = chance.randint(60, 600)
    offsets = chance.sample([0, duration, 2 * duration], 3)

    def left(seconds):
        return 0.5 ** (((start - injected).total_seconds() + seconds) / half_life)

    # What each bed position counted, by summing over its frame and not by the formula.
    means = np.array([left(at + (np.arange(200) + 0.5) * duration / 200).mean() for at in offsets])
    share = {"ADMIN": np.ones(3), "NONE": means}.get(decay, np.full(3, left(0)))
    values = PHANTOM * dose * 1e6 / 70000 * share[:, None, None]
    header = {"Units": "CNTS" if "CNTS" in units else "BQML"}
    if units in SIZES:
        values = PHANTOM * SIZES[units] / 70
        header = {
            "Units": "CM2ML" if units == "BSA" else "GML",
            "SUVType": units.replace("GML", ""),
        }
    values = {"CNTS SUV": PHANTOM / 0.0005, "CNTS Bq": values / 0.25}.get(units, values)
    slopes = values.max(axis=(1, 2)) / [chance.randint(25000, 32000) for _ in range(3)]
    series = start if decay == "series" else start + timedelta(minutes=chance.randint(1, 90))
    mean_times = half_life * np.log2(left(0) / means)
    stamps = {
        "date and time": f"{injected:%Y%m%d%H%M%S.%f}",
        "zoned": f"{injected - timedelta(hours=5, minutes=30):%Y%m%d%H%M%S.%f}+0000",
        "anonymised": f"19600101{injected:%H%M%S.%f}",
    }
    slices = pet_slices(
        values / slopes[:, None, None],
        **header,
        RescaleSlope=lambda _, z: float(slopes[z]),
        PatientSex="F",
        PatientWeight=chance.choice([70, 70000]),
        DecayCorrection=decay if decay.isupper() else "START",
        TimezoneOffsetFromUTC="+0530",
        SeriesDate=f"{series:%Y%m%d}",
        SeriesTime=f"{series:%H%M%S.%f}",
        AcquisitionDate=lambda _, z: f"{start + timedelta(seconds=offsets[z]):%Y%m%d}",
        AcquisitionTime=lambda _, z: f"{start + timedelta(seconds=offsets[z]):%H%M%S.%f}",
        ActualFrameDuration=duration * 1000,
        FrameReferenceTime=lambda _, z: mean_times[z] * 1000 if decay == "worked back" else None,
        RadionuclideHalfLife=half_life,
        RadionuclideTotalDose=dose * chance.choice([1, 10**6]),
        RadiopharmaceuticalStartTime=f"{injected:%H%M%S.%f}",
        RadiopharmaceuticalStartDateTime=stamps.get(injection),
    )
    blocks = {
        "siemens": (0x0071, "SIEMENS MED PT", {0x22: f"{start:%Y%m%d%H%M%S.%f}"}),
        "ge": (0x0009, "GEMS_PETD_01", {0x0D: f"{start:%Y%m%d%H%M%S.%f}"}),
        "CNTS SUV": (0x7053, "Philips PET Private Group", {0x00: "0.0005"}),
        "CNTS Bq": (0x7053, "Philips PET Private Group", {0x09: "0.25"}),
    }
    for name in blocks.keys() & {units, decay}:
        with_private(slices, *blocks[name], block=chance.randint(0x10, 0x20))
    return chance.sample(slices, 3)


@pytest.mark.parametrize("units", UNITS)
def test_every_encoding_gives_one_suv(units):
    chance = random.Random(units)
    for decay, injection in product(DECAY, INJECTION):
        volume = suv(encoded(units, decay, injection, chance))
        case = (decay, injection, volume.calibration.reason)
        assert volume.values[0] == pytest.approx(PHANTOM, rel=2e-4), case
