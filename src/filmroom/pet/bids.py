"""The JSON file that goes beside a PET image in BIDS 1.11."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from filmroom import __version__
from filmroom.pet.statement.description import Description, describe
from filmroom.pet.statement.reconstruction import Filter
from filmroom.pet.tables import find_tracer
from filmroom.pet.uptake.model import Origin, Unit, Volume

_REQUIRED = """
    Manufacturer ManufacturersModelName Units TracerName TracerRadionuclide InjectedRadioactivity
    InjectedRadioactivityUnits InjectedMass InjectedMassUnits SpecificRadioactivity
    SpecificRadioactivityUnits ModeOfAdministration TimeZero ScanStart InjectionStart
    FrameTimesStart FrameDuration AcquisitionMode ImageDecayCorrected ImageDecayCorrectionTime
    ReconMethodName ReconMethodParameterLabels ReconFilterType AttenuationCorrection
"""
_OF_AN_INFUSION = (
    "InfusionRadioactivity InfusionStart InfusionSpeed InfusionSpeedUnits InjectedVolume"
)
# BIDS asks for "n/a" in these if the tracer is FDG.
_NOT_OF_FDG = "InjectedMass InjectedMassUnits SpecificRadioactivity SpecificRadioactivityUnits"
_UNITS = {Unit.BQML: "Bq/mL", Unit.GML: "g/mL", Unit.CM2ML: "cm^2/mL"}
_IS_DECAY_CORRECTED = {"START": True, "ADMIN": True, "YES": True, "NONE": False, "NO": False}


def bids_sidecar(volume: Volume) -> dict[str, Any]:
    """The fields that the images state, without the patient's name, ID or any date."""
    about, calibration = describe(volume.series.header), volume.calibration
    inputs = calibration.derivation.inputs
    fields = {
        "Modality": "PT",
        "Manufacturer": about.scanner.manufacturer,
        "ManufacturersModelName": about.scanner.model,
        "BodyPart": about.body_part,
        "Units": _UNITS[volume.unit],
        **_tracer(about, calibration.dose_bq),
        **_times(volume),
        **_reconstruction(about),
        "SUVType": calibration.type.upper() if calibration.is_suv else None,
        "InputsSuppliedByUser": [one.name for one in inputs if one.source is Origin.USER],
        "InputsRepaired": [one.name for one in inputs if one.source is Origin.REPAIR],
        "ConversionSoftware": "Filmroom",
        "ConversionSoftwareVersion": __version__,
    }
    return {name: value for name, value in fields.items() if value not in (None, "", [])}


def missing_bids_fields(sidecar: Mapping[str, Any]) -> list[str]:
    """Those that BIDS requires, and that someone must add before the data set is valid."""
    required = _REQUIRED.split()
    if sidecar.get("ReconMethodParameterLabels") not in (["none"], "none"):
        required += ["ReconMethodParameterValues", "ReconMethodParameterUnits"]
    if sidecar.get("ReconFilterType") not in (["none"], "none"):
        required += ["ReconFilterSize"]
    if sidecar.get("ModeOfAdministration") == "bolus-infusion":
        required += _OF_AN_INFUSION.split()
    return [name for name in required if name not in sidecar]


def _tracer(about: Description, dose_bq: float | None) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for drug in about.radiopharmaceuticals[:1]:
        is_fdg = drug.tracer == find_tracer("FDG")
        fields["TracerName"] = "FDG" if is_fdg else drug.name
        fields["TracerRadionuclide"] = drug.nuclide and drug.nuclide.name.replace("-", "")
        fields["InjectedVolume"] = drug.volume_ml or None
        fields |= dict.fromkeys(_NOT_OF_FDG.split() if is_fdg else (), "n/a")
    if dose_bq:
        fields["InjectedRadioactivity"] = round(dose_bq / 1e6, 6)
        fields["InjectedRadioactivityUnits"] = "MBq"
    return fields


def _times(volume: Volume) -> dict[str, Any]:
    calibration, frames = volume.calibration, volume.frames
    zero = min((frame.start for frame in frames if frame.start), default=None)

    def since_zero(moment: datetime | None) -> float | None:
        return (moment - zero).total_seconds() if moment and zero else None

    def complete(values: list[float | None]) -> list[float | None] | None:
        return None if None in values else values

    get = volume.series.slices[0][0].attributes.get
    stated = get("DecayCorrection") or get("DecayCorrected") or ""
    # An SUV is activity at the injection, divided by the dose at the injection.
    corrected_to = calibration.injected_at if calibration.is_suv else calibration.corrected_to
    is_corrected = True if corrected_to else _IS_DECAY_CORRECTED.get(stated.upper())
    triggers = [frame.trigger_ms for frame in frames if volume.series.kind == "gated"]
    return {
        "TimeZero": zero and f"{zero:%H:%M:%S}",
        "ScanStart": since_zero(zero),
        "InjectionStart": since_zero(calibration.injected_at),
        "FrameTimesStart": complete([since_zero(frame.start) for frame in frames]),
        "FrameDuration": complete([frame.duration_s for frame in frames]),
        "GateTriggerTimes": complete([None if ms is None else ms / 1000 for ms in triggers]),
        "ImageDecayCorrected": is_corrected,
        "ImageDecayCorrectionTime": since_zero(corrected_to),
    }


def _reconstruction(about: Description) -> dict[str, Any]:
    method, kernel, attenuation = about.reconstruction, about.kernel, about.corrections.attenuation
    fields: dict[str, Any] = {"ReconMethodName": method and method.text}
    if method and method.iterations and method.subsets:
        fields["ReconMethodParameterLabels"] = ["subsets", "iterations"]
        fields["ReconMethodParameterUnits"] = ["none", "none"]
        fields["ReconMethodParameterValues"] = [method.subsets, method.iterations]
    if kernel and kernel.filter is Filter.ALL_PASS:
        fields["ReconFilterType"] = "none"
    elif kernel:
        fields["ReconFilterType"] = kernel.filter.name.title() if kernel.filter else kernel.text
        fields["ReconFilterSize"] = kernel.fwhm_mm
    return fields | {"AttenuationCorrection": attenuation and attenuation.text}
