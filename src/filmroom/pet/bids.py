"""The JSON file that goes beside a PET image in BIDS 1.11."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

from filmroom import __version__
from filmroom.pet.analysis.table import is_decay_corrected, is_fdg
from filmroom.pet.statement.description import Description, describe
from filmroom.pet.statement.reconstruction import Filter
from filmroom.pet.uptake.injection import Injection
from filmroom.pet.uptake.ledger import Ledger
from filmroom.pet.uptake.model import Given, NoSuvError, Origin, Unit, Volume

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


def bids_sidecar(volume: Volume) -> dict[str, Any]:
    """The fields that the images state, without the patient's name, ID or any date."""
    about, calibration = describe(volume.series.header), volume.calibration
    injection = injection_account(volume).derivation()
    inputs = dict.fromkeys((*calibration.derivation.inputs, *injection.inputs))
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
        "InputsSuppliedByUser": sorted({one.name for one in inputs if one.source is Origin.USER}),
        "InputsRepaired": sorted({one.name for one in inputs if one.source is Origin.REPAIR}),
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


def injection_account(volume: Volume) -> Ledger:
    """Where the sidecar's dose and injection time came from.

    The volume's own derivation lacks them if its values did not need them, as in Bq/ml.
    """
    used = volume.calibration
    dose, moment = _injected(Ledger(volume.series), Given())
    given = Given(
        dose_bq=None if used.dose_bq == dose else used.dose_bq,
        injected_at=None if used.injected_at == moment else used.injected_at,
    )
    _injected(ledger := Ledger(volume.series), given)
    return ledger


def _injected(ledger: Ledger, given: Given) -> tuple[float | None, datetime | None]:
    injection, dose, moment = Injection(ledger, given), None, None
    with suppress(NoSuvError):
        dose = injection.dose_bq
    with suppress(NoSuvError):
        moment = injection.moment
    return dose, moment


def _tracer(about: Description, dose_bq: float | None) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for drug in about.radiopharmaceuticals[:1]:
        fields["TracerName"] = "FDG" if is_fdg(drug) else drug.name
        fields["TracerRadionuclide"] = drug.nuclide and drug.nuclide.name.replace("-", "")
        fields["InjectedVolume"] = drug.volume_ml or None
        fields |= dict.fromkeys(_NOT_OF_FDG.split() if is_fdg(drug) else (), "n/a")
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

    # An SUV is activity at the injection, divided by the dose at the injection.
    corrected_to = calibration.injected_at if calibration.is_suv else calibration.corrected_to
    triggers = [frame.trigger_ms for frame in frames if volume.series.kind == "gated"]
    return {
        "TimeZero": zero and f"{zero:%H:%M:%S}",
        "ScanStart": since_zero(zero),
        "InjectionStart": since_zero(calibration.injected_at),
        "FrameTimesStart": complete([since_zero(frame.start) for frame in frames]),
        "FrameDuration": complete([frame.duration_s for frame in frames]),
        "GateTriggerTimes": complete([None if ms is None else ms / 1000 for ms in triggers]),
        "ImageDecayCorrected": is_decay_corrected(volume),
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
