"""Each rule of the SUV, on slices of 1000 Bq/ml whose SUVbw is 1 until something is changed.

The expected values were worked out by hand, for 70 kg, 175 cm and a half-life of an hour.
"""

from datetime import UTC, datetime, time

import pytest
from pydicom.uid import ImplicitVRLittleEndian
from support.pet import INJECTION, item, pet_slices, save, with_private

from filmroom.errors import FilmroomError
from filmroom.pet import (
    Given,
    Input,
    NoSuvError,
    Origin,
    Unit,
    activity,
    calibrate,
    read_series,
    suv,
)

DATE_TIME, TIME = "RadiopharmaceuticalStartDateTime", "RadiopharmaceuticalStartTime"
DOSE, HALF_LIFE = "RadionuclideTotalDose", "RadionuclideHalfLife"
SIEMENS, GE = (0x0071, "SIEMENS MED PT"), (0x0009, "GEMS_PETD_01")
PHILIPS = (0x7053, "Philips PET Private Group")
UNCORRECTED = {"DecayCorrection": "NONE", "CorrectedImage": ["ATTN"]}
AS_SUV = {"Units": "GML", "RescaleSlope": 0.001}
AFTER_MIDNIGHT = {"SeriesTime": "003000", "AcquisitionTime": "003000"}
LATE_SERIES = {"SeriesTime": "150000"}
UNDATED = {"SeriesDate": None, "AcquisitionDate": None}
TWO_DAYS = {HALF_LIFE: 2 * 86400}
FLUORINE = [item(CodeValue="C-111A1", CodingSchemeDesignator="SRT")]
TWO_TRACERS = [item(**INJECTION), item(**INJECTION | {DOSE: 70e6})]


def injection(**changes):
    return {"RadiopharmaceuticalInformationSequence": [item(**INJECTION | changes)]}


def calibrated(slices=None, kind="bw", given=None, **changes):
    return calibrate(read_series(slices or pet_slices(**changes)), kind, given)


def suv_of(slices=None, kind="bw", given=None, **changes):
    volume = suv(slices or pet_slices(**changes), kind, given)
    assert volume.calibration.is_suv, volume.calibration.reason
    return volume.values[0, :, 0, 0]


def near(value):
    return pytest.approx(value, rel=3e-5)


@pytest.mark.parametrize(
    ("kind", "male", "female"),
    [
        ("bw", 70, 70),
        ("lbm", 57.8, 51.22),
        ("lbmjames128", 56.52, 51.22),
        ("lbmjanma", 55.8571, 45.1970),
        ("ibw", 72.38, 66.43),
        ("bsa", 18.4814, 18.4814),  # thousands of cm2
    ],
)
def test_each_type_is_made_and_undone(kind, male, female):
    units = {"Units": "CM2ML" if kind == "bsa" else "GML", "SUVType": kind.upper()}
    for sex, size in (("M", male), ("F", female), ("O", (male + female) / 2)):
        assert suv_of(kind=kind, PatientSex=sex) == near(size / 70)
        assert suv_of(PatientSex=sex, **AS_SUV | units) == near(70 / size)
    assert calibrated(kind=kind).unit == ("cm2/ml" if kind == "bsa" else "g/ml")


@pytest.mark.parametrize(
    ("changes", "expected", "note"),
    [
        ({}, 1, ""),
        ({"PatientSex": None, "PatientSize": None}, 1, ""),
        ({**AS_SUV, "PatientWeight": None, DOSE: None}, 1, ""),
        ({**AS_SUV, "Units": "CM2ML"}, 70 / 18.4814, ""),
        # Decay
        ({"DecayCorrection": "ADMIN", DATE_TIME: None, TIME: None, HALF_LIFE: None}, 0.5, ""),
        ({**UNCORRECTED, "ActualFrameDuration": 3600000}, 1.386294, ""),
        (
            {**UNCORRECTED, "AcquisitionTime": lambda _, z: f"1{z + 1}00"},
            [1.005787, 2.011575, 4.02315],
            "",
        ),
        ({"AcquisitionTime": lambda _, z: f"11{2 - z}000"}, 1, ""),
        ({"AcquisitionTime": "113000"}, 1, ""),
        ({"AcquisitionTime": "105959"}, 1, ""),
        ({"AcquisitionTime": None}, 1, "no Acquisition Time"),
        ({"AcquisitionDate": None}, 1, ""),
        ({"SeriesDate": None, "AcquisitionTime": "113000"}, 1, ""),
        (UNDATED, 1, "stand-ins"),
        ({**UNDATED, **AFTER_MIDNIGHT, DATE_TIME: None, TIME: "000000"}, 2**-0.5, "stand-ins"),
        ({**UNDATED, **AFTER_MIDNIGHT, DATE_TIME: "20250301223000", TIME: None}, 2, "stand-ins"),
        ({HALF_LIFE: 1800}, 2, ""),
        ({"CorrectedImage": ["ATTN"]}, 1, "lacks DECY"),
        # The mean of an hour's frame is at 1696.4 s.
        (
            {**LATE_SERIES, "ActualFrameDuration": 3600000, "FrameReferenceTime": 1696441},
            1,
            "worked back",
        ),
        (
            {
                **LATE_SERIES,
                "Manufacturer": "GE MEDICAL SYSTEMS",
                "AcquisitionTime": "111000",
                "FrameReferenceTime": 600000,
            },
            1,
            "worked back",
        ),
        (
            {
                "SeriesTime": "110500",
                "AcquisitionTime": lambda _, z: f"11{2 - z}0",
                "FrameReferenceTime": lambda _, z: (2 - z) * 600000 + 29971,
            },
            1,
            "worked back",
        ),
        ({"SeriesDate": "19000101", "FrameReferenceTime": 29971}, 1, "worked back"),
        # Decay Factor: 2^(1/2) for half an hour, times 1.005787 for the minute.
        ({"AcquisitionTime": "113000", "DecayFactor": 1.422398}, 1, ""),
        ({"AcquisitionTime": "113000", "DecayFactor": 1.5}, 1, "off by 5.5%"),
        ({**UNCORRECTED, "DecayFactor": 1.1}, 1.005787, "is 1.1"),
        # Injection
        ({TIME: None}, 1, ""),
        ({DATE_TIME: None, TIME: "1000"}, 1, ""),
        ({DATE_TIME: None, TIME: "095959.5"}, 1.0000963, ""),
        ({DATE_TIME: "20250301"}, 1, ""),
        ({DATE_TIME: "20250301110000", TIME: None}, 0.5, "Check that it is real"),
        ({DATE_TIME: "202503010900"}, 2, "Start DateTime, 2025-03-01 09:00:00, was used"),
        ({**AFTER_MIDNIGHT, DATE_TIME: None, TIME: "233000"}, 1, "before midnight"),
        ({**AFTER_MIDNIGHT, DATE_TIME: "20250228233000", TIME: None}, 1, ""),
        ({**AFTER_MIDNIGHT, DATE_TIME: "20250301233000", TIME: None}, 1, "repaired to 2025-02-28"),
        ({DATE_TIME: "20190707100000"}, 1, "repaired to 2025-03-01"),
        ({**TWO_DAYS, DATE_TIME: "20250225110000", TIME: None}, 2, ""),
        ({DATE_TIME: "20250301080000+0000", "TimezoneOffsetFromUTC": "+0200"}, 1, ""),
        ({DATE_TIME: "20250301100000-0500"}, 1, "no time zone"),
        (
            {"SeriesType": ["DYNAMIC", "IMAGE"], DATE_TIME: "20250301110600", TIME: None},
            0.466516,
            "",
        ),
        ({"Manufacturer": "SIEMENS", TIME: "100000.000001"}, 1, ""),
        ({"Manufacturer": "SIEMENS", DATE_TIME: None, TIME: "100000.001000"}, 1, ""),
        ({DATE_TIME: None, TIME: "100000.000001"}, 1, ""),
        (
            {
                "RadiopharmaceuticalInformationSequence": [
                    item(Radiopharmaceutical="None"),
                    item(**INJECTION),
                ]
            },
            1,
            "",
        ),
        (injection(RadionuclideCodeSequence=FLUORINE), 1, "the nuclide is F-18"),
        # Repairs, and what needs none
        ({DOSE: 140}, 1, "can only be MBq"),
        ({"PatientWeight": 70000}, 1, "can only be grams"),
        ({"PatientWeight": 630, "PatientSpeciesDescription": "Horse"}, 9, ""),
        ({"PatientWeight": 630}, 9, ""),
        ({"PatientWeight": 1050, "PatientSpeciesDescription": "Horse"}, 15, ""),
        ({"PatientWeight": 1050, "PatientSpeciesDescription": "Rabbit"}, 0.015, "grams"),
        ({"PatientWeight": 0.028, DOSE: 7e6, "PatientSpeciesDescription": "Mouse"}, 0.008, ""),
        ({"PatientWeight": 28, DOSE: 7e6, "PatientSpeciesDescription": "Mouse"}, 0.008, "grams"),
    ],
)
def test_rules(changes, expected, note):
    volume = suv(pet_slices(**changes))
    assert volume.unit is Unit.GML, volume.calibration.reason
    assert volume.values[0, :, 0, 0] == near(expected)
    assert [note in one for one in volume.calibration.notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"PatientWeight": None}, "Weight (0010,1030) is missing"),
        ({"PatientWeight": 0, DOSE: 0}, "is 0. Supply the weight. Radionuclide Total Dose"),
        ({"PatientWeight": 1100}, "not clearly kilograms or grams"),
        ({"PatientWeight": 200, "PatientSpeciesDescription": "Dog"}, "not clearly"),
        ({"PatientWeight": lambda _, z: 70 + z}, "slices differ in Patient's Weight"),
        ({DOSE: -1}, "Dose (0018,1074) is -1"),
        ({DOSE: 140000}, "kBq"),
        ({DOSE: 10}, "mCi"),
        ({DOSE: 1.4e14}, "not plausible"),
        ({DOSE: lambda _, z: 140e6 + z}, "slices differ in Radionuclide Total Dose"),
        ({"RadiopharmaceuticalInformationSequence": None}, "is missing"),
        ({"RadiopharmaceuticalInformationSequence": TWO_TRACERS}, "2 radiopharmaceuticals"),
        ({HALF_LIFE: None}, "Half Life (0018,1075) is missing"),
        (injection(RadionuclideCodeSequence=FLUORINE, **{HALF_LIFE: 109.77}), "not in seconds"),
        ({DATE_TIME: None, TIME: None}, "no injection time"),
        ({DATE_TIME: None, TIME: "10"}, "no injection time"),
        ({DATE_TIME: None, TIME: "113000"}, "after the start"),
        ({DATE_TIME: None, TIME: "000000"}, "11 half-lives"),
        ({DATE_TIME: "20250301113000"}, "after the start"),
        ({DATE_TIME: "20250228100000"}, "25 half-lives"),
        ({DATE_TIME: "20250301080000+0000"}, "time zone"),
        ({**TWO_DAYS, DATE_TIME: None}, "may have been days before"),
        ({**TWO_DAYS, DATE_TIME: "20190707100000"}, "half-lives before"),
        (
            {"ManufacturerModelName": "Biograph64_mCT", DATE_TIME: None, TIME: "100000.000001"},
            "shift of days",
        ),
        ({"DecayCorrection": None}, "Decay Correction (0054,1102) is missing"),
        ({**UNCORRECTED, "ActualFrameDuration": None}, "Frame Duration"),
        (LATE_SERIES, "Frame Reference Time"),
        ({**LATE_SERIES, "FrameReferenceTime": lambda _, z: z * 600000}, "no one start"),
        ({"SeriesTime": None, "AcquisitionTime": None}, "no usable Acquisition Time"),
        ({**UNDATED, **TWO_DAYS}, "the day cannot be guessed"),
        ({**UNCORRECTED, "AcquisitionDate": lambda _, z: f"2025030{1 + z // 2}"}, "does not fit"),
    ],
)
def test_a_missing_or_doubtful_fact_gives_activity_and_the_reason(changes, reason):
    volume = suv(pet_slices(**changes))
    assert (volume.unit, volume.calibration.is_suv) == (Unit.BQML, False)
    assert (volume.values == 1000).all()
    assert reason in volume.calibration.reason


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"Units": "PROPCPS"}, "is PROPCPS"),
        ({"Units": "1CM"}, "is 1CM"),
        ({"Units": None}, "is missing"),
        ({"Units": "CNTS"}, "is CNTS"),
        ({"Units": lambda _, z: "GML" if z else "BQML"}, "BQML, GML"),
        ({"CorrectedImage": ["DECY", "NORM"]}, "is DECY.NORM, without ATTN"),
        ({**AS_SUV, "SUVType": "BSA"}, "is BSA"),
        ({**AS_SUV, "SUVType": "IBW", "PatientSex": None}, "Sex"),
    ],
)
def test_values_that_are_neither_activity_nor_suv_are_refused(changes, reason):
    calibration = calibrated(**changes)
    assert calibration.unit is calibration.factors is calibration.activity_factors is None
    with pytest.raises(NoSuvError, match=reason):
        suv(pet_slices(**changes))


@pytest.mark.parametrize(
    ("kind", "changes", "reason"),
    [
        *(
            (kind, {"PatientSpeciesDescription": "Dog"}, "for people")
            for kind in ("lbm", "ibw", "bsa")
        ),
        ("lbm", {"PatientSex": None}, "Sex (0010,0040) is missing"),
        ("bsa", {"PatientSize": 0}, "Size (0010,1020) is 0"),
        ("bsa", {"PatientSize": 17.5}, "not plausible"),
        ("ibw", {"PatientSize": 0.9}, "formula fails"),
    ],
)
def test_formulas_that_do_not_apply(kind, changes, reason):
    calibration = calibrated(kind=kind, **changes)
    assert calibration.unit is Unit.BQML and reason in calibration.reason


def test_sizes_that_need_a_note():
    assert suv_of(kind="ibw", PatientSize=175) == near(72.38 / 70)
    assert "too low" in calibrated(kind="lbm", PatientWeight=160).notes[0]


@pytest.mark.parametrize(
    ("maker", "offset", "manufacturer"), [(SIEMENS, 0x22, "SIEMENS"), (GE, 0x0D, "GE Healthcare")]
)
def test_the_makers_reference_time_comes_first(maker, offset, manufacturer, tmp_path):
    def slices(text="20250301100000.00", creator=maker[1], made_by=manufacturer, **options):
        return with_private(
            pet_slices(Manufacturer=made_by), maker[0], creator, {offset: text}, **options
        )

    implicit = slices(block=0x42, vr="DT")
    for one in implicit:
        one.file_meta.TransferSyntaxUID = ImplicitVRLittleEndian
    on_disk = (save(implicit, tmp_path / "implicit"), save(slices(), tmp_path / "unknown"))
    for source in (slices(vr="DT"), slices(creator=None), *on_disk):
        assert suv_of(source) == near(0.5)
    for other in (slices(creator="OTHER"), slices(creator=None, made_by="Philips"), slices("junk")):
        assert suv_of(other) == near(1)
    assert suv_of(anonymised := slices("20190707110000")) == near(1)
    assert "anonymisation" in calibrated(anonymised).notes[0]
    assert "does not fit" in calibrated(slices("20190707160000")).reason


def test_a_scan_over_midnight_whose_slices_have_one_date():
    times = {"SeriesTime": "233000", DATE_TIME: "20250301223000", TIME: "223000"}
    times["AcquisitionTime"] = lambda _, z: ("233000", "000000", "003000")[z]
    volume = suv(pet_slices(**times, **UNCORRECTED))
    assert volume.values[0, :, 0, 0] == near([1.005787, 1.422398, 2.011574])
    assert "next day" in volume.calibration.notes[0]
    assert suv_of(pet_slices(**times)) == near(1)


def test_philips_counts():
    def counts(factors, **changes):
        return with_private(pet_slices(Units="CNTS", RescaleSlope=2, **changes), *PHILIPS, factors)

    assert suv_of(counts({0: "0.002"}, PatientWeight=None)) == near(4)
    assert suv_of(counts({0: "0.002"}), "lbm") == near(4 * 57.8 / 70)
    assert suv_of(counts({9: "1.5"})) == near(3)
    assert suv_of(counts({0: "0", 9: "1.5"})) == near(3)
    both = counts({0: "0.002", 9: "1.5"})
    assert suv(both, "SUVbw", Given(height_m=1.8)).values == near(4)
    assert suv(both, "bw", Given(weight_kg=35)).values == near(1.5)
    assert activity(read_series(counts({0: "0.002"}))).values == near(4000)


@pytest.mark.parametrize(
    ("given", "changes", "expected"),
    [
        (Given(weight_kg=35), {"PatientWeight": None}, 0.5),
        (Given(weight_kg=35), {}, 0.5),
        (Given(dose_bq=70e6), {DOSE: 0}, 2),
        (Given(dose_bq=140e3), {}, 1000),
        (Given(dose_bq=70e6), {"RadiopharmaceuticalInformationSequence": TWO_TRACERS}, 2),
        (Given(injected_at=time(9)), {}, 2),
        (
            Given(injected_at=datetime(2025, 3, 1, 8, tzinfo=UTC)),
            {"TimezoneOffsetFromUTC": "+0100"},
            2,
        ),
        (Given(injected_at=datetime(2025, 2, 27, 11)), {**TWO_DAYS, DATE_TIME: None}, 1),
        (Given(injected_at=time(11)), {**TWO_DAYS, DATE_TIME: "20250227090000"}, 1),
        # The scanner corrected to 10:00, when half of a dose given at 09:00 was left.
        (Given(injected_at=time(9)), {"DecayCorrection": "ADMIN"}, 1),
        # What a scanner made of wrong facts is made anew.
        (Given(weight_kg=35), AS_SUV, 0.5),
        (Given(dose_bq=70e6), AS_SUV, 2),
        (Given(injected_at=time(9)), AS_SUV, 2),
        (Given(height_m=1.75), {**AS_SUV, "SUVType": "LBM", "PatientSize": None}, 70 / 57.8),
        (Given(sex="F"), {**AS_SUV, "SUVType": "LBM", "PatientSex": None}, 70 / 51.22),
    ],
)
def test_a_user_supplies_or_corrects_facts(given, changes, expected):
    volume = suv(pet_slices(**changes), given=given)
    assert volume.values == near(expected)
    assert Origin.USER in {one.source for one in volume.calibration.derivation.inputs}
    assert any("supplied by the user" in note for note in volume.calibration.notes)


def test_what_a_user_supplies_is_checked_too():
    for facts in ({"weight_kg": 0}, {"dose_bq": float("nan")}, {"sex": "X"}):
        with pytest.raises(FilmroomError, match="must be"):
            Given(**facts)
    for given in (Given(weight_kg=70000), Given(dose_bq=140), Given(injected_at=time(12))):
        assert not calibrated(given=given).is_suv
    assert not calibrated(given=Given(injected_at=time(9)), **TWO_DAYS, **{DATE_TIME: None}).is_suv
    with pytest.raises(FilmroomError, match="no SUV type lean"):
        calibrated(kind="lean")


def test_the_derivation_has_each_input_and_needs_no_pixels():
    calibration = calibrated(PixelData=None, **{DOSE: 140})
    assert {
        Input("Patient's Weight", "70 kg", "(0010,1030)", Origin.HEADER),
        Input("Radionuclide Total Dose", "140 MBq", "(0018,1074)", Origin.REPAIR),
        Input("Radionuclide Half Life", "3600 s", "(0018,1075)", Origin.HEADER),
        Input("Injection time", "2025-03-01 10:00:00", "(0018,1078)", Origin.HEADER),
        Input("Series Time", "2025-03-01 11:00:00", "(0008,0031)", Origin.HEADER),
    } < set(calibration.derivation.inputs)
    assert "140 MBq x 2^(-3600 s / 3600 s) = 70 MBq" in calibration.derivation.steps[1]
    assert calibration.factors == near(0.001)
    assert calibration.activity_factors.tolist() == [[1, 1, 1]]
    assert calibration.corrected_to == datetime(2025, 3, 1, 11)
