"""Studies and stacks as the viewer lists them, with their words ready to show."""

from collections.abc import Mapping
from dataclasses import asdict

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Match, Query, StoredInstance
from filmroom.dicom.values import date_key, display_name, time_key
from filmroom.imaging.volume import Volume
from filmroom.web import wording
from filmroom.words import counted, day_text
from filmroom.workflows.animals import caption
from filmroom.workflows.hanging import Facts, hang, same_view
from filmroom.workflows.reporting.casefile import is_measurements, is_report
from filmroom.workflows.stacks import Stack, stacks_of
from filmroom.workflows.studies import Series, get_series, get_study, image_key
from filmroom.workflows.viewing import PDF_CLASS, Arrangement

_Json = dict[str, object]
_MOST_PRIORS = 20
_OTHER_FACTS = ("StudyDate", "StudyTime", "StudyDescription", "ModalitiesInStudy")


def study_manifest(archive: Archive, study_key: str) -> _Json:
    """From the index alone, so that it comes at once however large the study is."""
    study = get_study(archive, study_key)
    facts = study.facts
    of_patient = Query(Level.STUDY, exact={"patient_key": [facts["patient_key"]]})
    others = [
        one for one in archive.index.find(of_patient, _OTHER_FACTS) if one["study_key"] != study_key
    ]
    all_series, shots = get_series(archive, study_key), archive.animals.of_study(study_key).images
    radiographs = {
        key: shots[key]
        for series in all_series
        for stack in stacks_of(series)
        if stack.frame_count == 1 and shots.get(key := image_key(stack.images[0]))
    }
    priors = [one["study_key"] for one in others if _relation(one, facts) == "Prior"]
    earlier = [
        (key, archive.animals.of_study(key).images) for key in priors[:_MOST_PRIORS] if radiographs
    ]
    return _summary(facts) | {
        "patientName": display_name(facts["PatientName"]) or "No name",
        "patientId": facts["PatientID"],
        "needsReview": study.needs_review,
        "series": [_series(series, shots) for series in all_series],
        "others": [_summary(other) | {"relation": _relation(other, facts)} for other in others],
        "hangings": [asdict(hanging) for hanging in hang(radiographs)],
        "sameViews": {
            key: {"study": found[0], "image": found[1]}
            for key, shot in radiographs.items()
            if (found := same_view(shot, earlier))
        },
    }


def stack_manifest(arrangement: Arrangement) -> _Json:
    volume = arrangement.volume
    return {
        "frames": [
            {"image": image_key(image), "frame": frame + 1, "number": image.number}
            for image, frame in arrangement.frames
        ],
        "batch": arrangement.batch,
        "framesPerSecond": arrangement.frames_per_second,
        "volume": _volume(volume) if isinstance(volume, Volume) else None,
        "whyNoVolume": "" if isinstance(volume, Volume) else wording.sentence(str(volume)),
    }


def _volume(volume: Volume) -> _Json:
    cuts = [asdict(cut) | {"edges": cut.edges._asdict()} for cut in volume.cuts]
    return asdict(volume) | {"cuts": cuts}


def _summary(facts: Match) -> _Json:
    return {
        "key": facts["study_key"],
        "date": day_text(facts["StudyDate"]) or "No date",
        "time": wording.clock(facts["StudyTime"]),
        "description": facts["StudyDescription"],
        "modalities": facts["ModalitiesInStudy"].replace("\\", ", "),
    }


def _relation(other: Match, study: Match) -> str:
    theirs, ours = date_key(other["StudyDate"]), date_key(study["StudyDate"])
    if theirs and theirs == ours:
        theirs, ours = time_key(other["StudyTime"]), time_key(study["StudyTime"])
    if not (theirs and ours) or theirs == ours:
        return "Other study"
    return "Prior" if theirs < ours else "Later study"


def _series(series: Series, shots: Mapping[str, Facts]) -> _Json:
    facts = series.facts
    named = facts["SeriesDescription"] or facts["ProtocolName"] or facts["BodyPartExamined"]
    documents = [*series.documents, *(one for one in series.replaced if not one.frames)]
    return {
        "title": named or f"Series {facts['SeriesNumber']}".strip(),
        "subject": named,
        "modality": facts["Modality"],
        "stacks": [_stack(stack, shots) for stack in stacks_of(series)],
        "documents": [
            _document(document) for document in documents if not is_measurements(document)
        ],
    }


def _stack(stack: Stack, shots: Mapping[str, Facts]) -> _Json:
    first, count = stack.images[0], stack.frame_count
    alone = len(stack.images) == 1 and first.served
    facts = stack.series.image_facts.get(first.sop_instance, {}) if alone else {}
    side = wording.side(facts.get("ImageLaterality") or stack.series.facts["Laterality"])
    stated = (side if first.served else "", facts.get("ViewPosition"))
    noun = "frame" if len(stack.images) == 1 else "image"
    return {
        "images": [image_key(image) for image in stack.images],
        "view": caption(shots.get(image_key(first), {})) or " · ".join(filter(None, stated)),
        "size": counted(count, noun) if count > 1 else "",
        "number": first.number,
        "replaced": not first.served,
    }


def _document(document: StoredInstance) -> _Json:
    is_pdf = document.sop_class == PDF_CLASS
    return {
        "image": image_key(document),
        "kind": "PDF document" if is_pdf else wording.uid_name(document.sop_class),
        "pdf": is_pdf,
        "report": is_report(document),
        "replaced": not document.served,
    }
