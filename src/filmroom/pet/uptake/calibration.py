"""SUV = activity concentration x the patient's size / the dose at the same moment."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from filmroom.dicom.values import number_key
from filmroom.errors import FilmroomError
from filmroom.pet.series.finding import Source
from filmroom.pet.series.model import PetSeries
from filmroom.pet.series.reading import read_series
from filmroom.pet.uptake.body import Body
from filmroom.pet.uptake.decay import Decay
from filmroom.pet.uptake.injection import Injection
from filmroom.pet.uptake.ledger import Ledger, PerSlice, span
from filmroom.pet.uptake.model import Calibration, Given, NoSuvError, SuvType, Unit, Volume
from filmroom.pet.uptake.units import Stored, stored_quantity

_T = TypeVar("_T")


def calibrate(series: PetSeries, type: str = "bw", given: Given | None = None) -> Calibration:
    """From the headers alone. Where they give no SUV, the result says why."""
    return _calibrate(series, _suv_type(type), given or Given())


def _calibrate(series: PetSeries, wanted: SuvType | None, given: Given) -> Calibration:
    """With no type `wanted`, to Bq/ml."""
    kind, ledger = wanted or SuvType.BW, Ledger(series)
    to_suv = to_activity = None
    reason = ""
    try:
        stored = stored_quantity(ledger)
        if wanted:
            to_activity = _unless_refused(lambda: _activity(Ledger(series), stored, given))
            to_suv = _suv_factors(ledger, stored, wanted, given)
        else:
            to_activity = _activity(ledger, stored, given)
    except NoSuvError as error:
        reason = str(error)
    suv_unit = Unit.CM2ML if kind is SuvType.BSA else Unit.GML
    unit = suv_unit if to_suv is not None else None if to_activity is None else Unit.BQML
    if to_suv is not None:
        ledger.step(f"SUV{kind} in {suv_unit} = value x {span(to_suv)}")
    elif to_activity is not None:
        ledger.step(f"Activity in Bq/ml = value x {span(to_activity)}")
    factors = to_activity if to_suv is None else to_suv
    # These are told where they are known, but stay out of the account if the SUV did not need them.
    aside = Ledger(series)
    decay = Decay(aside, given)
    return Calibration(
        type=kind,
        unit=unit,
        factors=None if factors is None else factors.reshape(series.shape[:2]),
        activity_factors=None if to_activity is None else to_activity.reshape(series.shape[:2]),
        reason=reason,
        notes=tuple(dict.fromkeys((*series.notes, *ledger.notes))),
        derivation=ledger.derivation(),
        weight_kg=_unless_refused(lambda: Body(aside, given).weight_kg),
        dose_bq=_unless_refused(lambda: decay.injection.dose_bq),
        half_life_s=_unless_refused(lambda: decay.injection.half_life_s),
        injected_at=_unless_refused(lambda: decay.injection.moment),
        corrected_to=_unless_refused(decay.corrected_to),
    )


def suv(
    series: PetSeries | Source | Iterable[Source], type: str = "bw", given: Given | None = None
) -> Volume:
    """The series in SUV, or in Bq/ml if a fact is missing: see `unit` and `calibration.reason`.

    Raises NoSuvError for images that give neither.
    """
    series = series if isinstance(series, PetSeries) else read_series(series)
    return _volume(series, calibrate(series, type, given), "SUV")


def activity(series: PetSeries, given: Given | None = None) -> Volume:
    """The series in Bq/ml, corrected for decay as the scanner left it."""
    return _volume(series, _calibrate(series, None, given or Given()), "activity in Bq/ml")


def _volume(series: PetSeries, calibration: Calibration, wanted: str) -> Volume:
    if calibration.unit is None:
        raise NoSuvError(f"There is no {wanted}. {calibration.reason}")
    values = series.read(calibration.factors)
    return Volume(values=values, unit=calibration.unit, calibration=calibration, series=series)


def _suv_type(name: str) -> SuvType:
    try:
        return SuvType(name.lower().removeprefix("suv"))
    except ValueError:
        raise FilmroomError(f"There is no SUV type {name}. Use {', '.join(SuvType)}.") from None


def _unless_refused(compute: Callable[[], _T]) -> _T | None:
    try:
        return compute()
    except NoSuvError:
        return None


def _suv_factors(ledger: Ledger, stored: Stored, kind: SuvType, given: Given) -> PerSlice:
    # Philips may give both. Its own SUV stands, unless a fact that went into it is corrected.
    is_corrected = any((given.weight_kg, given.dose_bq, given.injected_at))
    if stored.to_suv is not None and (stored.to_activity is None or not is_corrected):
        return stored.to_suv * _restated(ledger, stored.suv_type, kind, given)
    assert stored.to_activity is not None
    body, decay = Body(ledger, given), Decay(ledger, given)
    # The user is told all that is missing at once.
    reasons = []
    for need in (lambda: body.size(kind), lambda: decay.injection.dose_bq, lambda: decay.doses):
        try:
            need()
        except NoSuvError as error:
            reasons.append(str(error))
    if reasons:
        raise NoSuvError(" ".join(dict.fromkeys(reasons)))
    if kind is not SuvType.IBW:
        decay.injection.check_against(body.weight_kg)
    _unless_refused(decay.check_decay_factors)
    size, unit = body.size(kind), "cm2" if kind is SuvType.BSA else "g"
    ledger.step(f"SUV{kind} = Bq/ml x {size:.6g} {unit} / dose in Bq")
    return stored.to_activity * size / decay.doses


def _activity(ledger: Ledger, stored: Stored, given: Given) -> PerSlice:
    if stored.to_activity is not None:
        return stored.to_activity
    assert stored.to_suv is not None
    told = _missing_from_header(ledger, given)
    size = Body(ledger, told).size(stored.suv_type)
    ledger.step(f"The values are SUV{stored.suv_type}: Bq/ml = SUV x dose in Bq / {size:.6g}")
    return stored.to_suv * Decay(ledger, told).doses / size


def _restated(ledger: Ledger, was: SuvType, kind: SuvType, given: Given) -> PerSlice | float:
    """Undoes the scanner's SUV with the header's facts, and makes it anew with the user's."""
    ledger.step(f"The values are SUV{was} already")
    told = _missing_from_header(ledger, given)
    corrected = [name for name, fact in vars(given).items() if fact != getattr(told, name)]
    old, new = Decay(ledger, told), Decay(ledger, given)
    ratio: PerSlice | float = 1.0
    if was is not kind or {"weight_kg", "height_m", "sex"}.intersection(corrected):
        before, after = Body(ledger, told).size(was), Body(ledger, given).size(kind)
        ledger.step(f"SUV{kind} = SUV{was} x {after:.6g} / {before:.6g}, the two measures of size")
        ratio = after / before
    if {"dose_bq", "injected_at"}.intersection(corrected):
        timed = "injected_at" in corrected
        change = old.doses / new.doses if timed else old.injection.dose_bq / new.injection.dose_bq
        ledger.step(f"The header's dose over the corrected dose multiplies it by {span(change)}")
        ratio = ratio * change
    if told != Given():
        ledger.notes.append(
            "The values are SUV already. What was supplied, and is missing from the header,"
            " was taken to be what the scanner used."
        )
    return ratio


def _missing_from_header(ledger: Ledger, given: Given) -> Given:
    def lacks(keyword: str) -> bool:
        return (number_key(ledger.first.get(keyword, "")) or 0) <= 0

    return Given(
        weight_kg=given.weight_kg if lacks("PatientWeight") else None,
        height_m=given.height_m if lacks("PatientSize") else None,
        sex=None if ledger.first.get("PatientSex") in ("M", "F", "O") else given.sex,
        dose_bq=given.dose_bq if lacks("RadionuclideTotalDose") else None,
        injected_at=None if Injection(ledger, given).has_time else given.injected_at,
    )
