"""Holds a PET image's units, weight, dose and timing against each other.

The standard allows all that is found here, so each finding is a warning. The judgements are those
that `filmroom.pet` makes for an SUV, so the two cannot disagree.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress

from pydicom.datadict import keyword_dict
from pydicom.dataset import Dataset

from filmroom.conformance.findings import Finding, path_step
from filmroom.conformance.nodes import Node
from filmroom.errors import FilmroomError
from filmroom.pet.series.model import PetSeries
from filmroom.pet.series.reading import read_series
from filmroom.pet.statement.description import Description, describe
from filmroom.pet.statement.kinds import ObjectKind, kind_of
from filmroom.pet.statement.values import readable
from filmroom.pet.uptake.body import Body
from filmroom.pet.uptake.decay import Decay
from filmroom.pet.uptake.injection import DOSE, HALF_LIFE, START_DATETIME, START_TIME
from filmroom.pet.uptake.ledger import Ledger
from filmroom.pet.uptake.model import Given, NoSuvError
from filmroom.pet.uptake.units import stored_quantity

_SERIES, _ISOTOPE, _IMAGE = "PS3.3 C.8.9.1", "PS3.3 C.8.9.2", "PS3.3 C.8.9.4"
_STUDY = "PS3.3 C.7.2.2"
_INJECTIONS = "RadiopharmaceuticalInformationSequence"
_QUANTITATIVE = ("BQML", "GML", "CM2ML")


def check_pet(root: Node, sop_class: str, as_dataset: Callable[[], Dataset]) -> Iterator[Finding]:
    image_type = _terms(root, "ImageType")
    kind = kind_of(sop_class, root.text("Modality"), image_type)
    if kind is ObjectKind.MU_MAP and root.text("Units") not in ("", "1CM"):
        yield _warning(root, "Units", "but a mu map is in 1CM", _SERIES)
    if kind is not ObjectKind.EMISSION:
        return
    yield from _check_corrections(root)
    with suppress(FilmroomError):  # what makes the image unreadable breaks other rules
        dataset = readable(as_dataset(), private=True)
        yield from _check_tracers(root, describe(dataset))
        yield from _check_suv_inputs(root, read_series(dataset))


def _check_corrections(root: Node) -> Iterator[Finding]:
    corrected, mode = _terms(root, "CorrectedImage"), root.text("DecayCorrection")
    if root.text("Units") in _QUANTITATIVE and "ATTN" not in corrected:
        fault = "but Corrected Image lacks ATTN, so the values are not quantitative"
        yield _warning(root, "Units", fault, _SERIES)
    if mode and corrected and ("DECY" in corrected) == (mode == "NONE"):
        fault = f"but Corrected Image {'has' if mode == 'NONE' else 'lacks'} DECY"
        yield _warning(root, "DecayCorrection", fault, _SERIES)
    if root.text("SUVType") and root.text("Units") in ("GML", "CM2ML"):
        is_area = root.text("SUVType") == "BSA"
        if is_area != (root.text("Units") == "CM2ML"):
            fault = f"whose Units are {'CM2ML' if is_area else 'GML'}"
            yield _warning(root, "SUVType", fault, _SERIES)


def _check_tracers(root: Node, description: Description) -> Iterator[Finding]:
    for item, stated in zip(_injections(root), description.radiopharmaceuticals, strict=False):
        nuclide, tracer = stated.nuclide, stated.tracer
        is_coded = item.get("RadiopharmaceuticalCodeSequence")
        if is_coded and nuclide and tracer and tracer.nuclide != nuclide:
            fault = f"names {nuclide.name}, but {tracer.name} holds {tracer.nuclide.name}"
            tag = keyword_dict["RadionuclideCodeSequence"]
            yield item.finding(tag, fault, _ISOTOPE, "warning")


def _check_suv_inputs(root: Node, series: PetSeries) -> Iterator[Finding]:
    """One ledger serves all, and each fact is asked for after those that it rests on."""
    ledger = Ledger(series)
    body, decay = Body(ledger, Given()), Decay(ledger, Given())
    injection, items = decay.injection, _injections(root)

    def judged(
        node: Node, keyword: str, section: str, fact: Callable[[], object]
    ) -> Generator[Finding, None, bool]:
        ledger.notes.clear()
        try:
            fact()
        except NoSuvError as error:
            yield _told(node, keyword, f"For an SUV: {error}", section)
            return False
        yield from (_told(node, keyword, note, section) for note in ledger.notes[:1])
        return True

    needs_dose = False  # not if an SUV cannot be had, or is there already
    with suppress(NoSuvError):
        needs_dose = stored_quantity(ledger).to_activity is not None
    has_weight = needs_dose and (
        yield from judged(root, "PatientWeight", _STUDY, lambda: body.weight_kg)
    )
    if not items:
        if needs_dose:
            fault = "has no item, so there is no dose for an SUV"
            yield root.finding(keyword_dict[_INJECTIONS], fault, _ISOTOPE, "warning")
        return
    item = items[0]
    if needs_dose:
        has_dose = yield from judged(item, DOSE, _ISOTOPE, lambda: injection.dose_bq)
        if has_dose and has_weight:
            yield from judged(item, DOSE, _ISOTOPE, lambda: injection.check_against(body.weight_kg))
    needs_time = needs_dose and root.text("DecayCorrection") != "ADMIN"
    if not (needs_time or item.text(HALF_LIFE)):
        return
    if not (yield from judged(item, HALF_LIFE, _ISOTOPE, lambda: injection.half_life_s)):
        return
    if needs_time or injection.has_time:
        keyword = START_DATETIME if item.text(START_DATETIME) else START_TIME
        yield from judged(item, keyword, _ISOTOPE, lambda: injection.moment)
    with suppress(NoSuvError):  # then there is nothing to compare with
        decay.check_decay_factors()
    for note in (one for one in ledger.notes if one.startswith("Decay Factor")):
        # Without the image's name, so that a series' findings can be told as one.
        fault = note.replace(f" in {ledger.slices[0].name}", "").partition(". ")[0]
        yield _told(root, "DecayFactor", fault, _IMAGE)


def _told(node: Node, keyword: str, message: str, section: str) -> Finding:
    tag = keyword_dict[keyword]
    return Finding("warning", tag, node.path + path_step(tag), message.rstrip("."), section)


def _injections(root: Node) -> list[Node]:
    sequence = root.get(_INJECTIONS)
    return (sequence and sequence.items) or []


def _terms(node: Node, keyword: str) -> list[str]:
    attribute = node.get(keyword)
    return [str(value) for value in attribute.values] if attribute else []


def _warning(node: Node, keyword: str, fault: str, section: str) -> Finding:
    attribute = node.attributes[keyword_dict[keyword]]
    return node.finding(attribute.tag, f"is {attribute.shown}, {fault}", section, "warning")
