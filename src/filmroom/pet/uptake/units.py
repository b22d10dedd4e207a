"""What the rescaled pixel values are."""

from typing import NamedTuple

import numpy as np

from filmroom.pet.series.attributes import PRIVATE, terms
from filmroom.pet.uptake.ledger import Ledger, PerSlice, named, span
from filmroom.pet.uptake.model import NoSuvError, SuvType

_REFUSED = {
    "PROPCPS": "counts that were not calibrated to activity",
    "1CM": "attenuation coefficients of a mu map",
}


class Stored(NamedTuple):
    """The factors that take a rescaled value to Bq/ml, to the scanner's own SUV, or to either."""

    to_activity: PerSlice | None
    to_suv: PerSlice | None = None
    suv_type: SuvType = SuvType.BW


def stored_quantity(ledger: Ledger) -> Stored:
    mapped = "MappingScale" in ledger.first
    keyword = "RealWorldValueMappingSequence" if mapped else "Units"
    units = ledger.text("Units", "Units").upper()
    if not units and "AttenuationCorrected" in ledger.first:
        keyword = "RescaleType"
        units = ledger.text(keyword, "Rescale Type").upper().replace("/", "")
    if units not in ("BQML", "GML", "CM2ML", "CNTS"):
        meaning = _REFUSED.get(units, "not known to be activity or SUV")
        raise NoSuvError(
            f"{named('Units', keyword)} is {units or 'missing'}: the values are {meaning}."
        )
    ledger.header("Units", units, keyword)
    _check_attenuation(ledger)
    slopes = np.array([one.slope for one in ledger.slices])
    ledger.header("Rescale Slope", span(slopes), "RescaleSlope")
    if any(intercepts := [one.intercept for one in ledger.slices]):
        ledger.header("Rescale Intercept", span(np.array(intercepts)), "RescaleIntercept")
    if not slopes.all():
        ledger.notes.append(f"Rescale Slope is 0 in {ledger.slices[int(slopes.argmin())].name}.")
    ledger.step("Value = stored pixel x the slice's Rescale Slope + its Rescale Intercept")
    scale = _mapping_scale(ledger) if mapped else np.ones(len(slopes))
    if units == "BQML":
        return Stored(scale)
    if units == "CNTS":
        return _philips(ledger)
    return Stored(None, scale, _suv_type(ledger, units))


def _check_attenuation(ledger: Ledger) -> None:
    if "AttenuationCorrected" in ledger.first:
        name, keyword, sign = "Attenuation Corrected", "AttenuationCorrected", "YES"
    else:
        name, keyword, sign = "Corrected Image", "CorrectedImage", "ATTN"
    for one in ledger.slices:
        if sign not in terms(one.attributes, keyword):
            raise NoSuvError(
                f"The images have no attenuation correction: {named(name, keyword)} is"
                f" {one.attributes.get(keyword, 'empty')}, without {sign}."
            )
    ledger.header(name, ledger.first[keyword], keyword)


def _mapping_scale(ledger: Ledger) -> PerSlice:
    scale = ledger.each("MappingScale")
    if np.isnan(scale).any():
        raise NoSuvError(
            f"{named('Real World Value Mapping', 'RealWorldValueMappingSequence')} is not a"
            " multiple of the rescaled values in every frame."
        )
    if not np.allclose(scale, 1):
        ledger.step(f"Real World Value Mapping multiplies the value by {span(scale)}")
    return scale


def _suv_type(ledger: Ledger, units: str) -> SuvType:
    text = ledger.text("SUVType", "SUV Type").upper()
    usual = SuvType.BSA if units == "CM2ML" else SuvType.BW
    kind = SuvType.__members__.get(text) if text else usual
    if kind is None or (kind is SuvType.BSA) != (units == "CM2ML"):
        raise NoSuvError(f"{named('SUV Type', 'SUVType')} is {text}, which cannot be in {units}.")
    ledger.header("SUV Type", text or f"empty, which means {kind.name}", "SUVType")
    return kind


def _philips(ledger: Ledger) -> Stored:
    def factors(keyword: str) -> PerSlice | None:
        values = ledger.each(keyword)
        if not (values > 0).all():  # the scanner writes 0 for a factor that it does not know
            return None
        ledger.header(PRIVATE[keyword].name, span(values), keyword)
        return values

    keywords = ("PhilipsSuvFactor", "PhilipsActivityFactor")
    by_weight = ledger.text("SUVType", "SUV Type").upper() in ("", "BW")
    stored = Stored(factors(keywords[1]), factors(keywords[0]) if by_weight else None)
    if stored.to_activity is None and stored.to_suv is None:
        either = " or ".join(named(PRIVATE[keyword].name, keyword) for keyword in keywords)
        raise NoSuvError(f"{named('Units', 'Units')} is CNTS, and there is no usable {either}.")
    return stored
