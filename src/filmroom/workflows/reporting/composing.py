"""A draft as a report's content tree, and such a tree as the draft of its amendment."""

from collections.abc import Iterator
from dataclasses import replace

from filmroom.dicom.codes import Code
from filmroom.errors import FilmroomError, raise_if_outage
from filmroom.sr import Item, Link, Reference, Relationship, Report, concepts
from filmroom.sr.items import placed
from filmroom.workflows.reporting.casefile import Casefile
from filmroom.workflows.reporting.draft import Conclusion, Draft, Finding, KeyImage
from filmroom.workflows.reporting.measurements import Measurements
from filmroom.workflows.studies import image_key

_TITLE = Code("18748-4", "LN", "Diagnostic Imaging Report")
_KEY_IMAGE = Code("121080", "DCM", "Best illustration of finding")
# A section's heading, and the name of each text in it (PS3.16 CID 7001 and 7002).
_REASON = Code("55107-7", "LN", "Addendum"), Code("REASON", "99FILMROOM", "Reason for amendment")
_HISTORY = Code("11329-0", "LN", "History"), Code("11329-0", "LN", "History")
_FINDINGS = Code("59776-5", "LN", "Findings"), concepts.FINDING
_CONCLUSIONS = Code("55110-1", "LN", "Conclusions"), Code("121077", "DCM", "Conclusion")
_ADVICE = Code("18783-1", "LN", "Recommendations"), Code("121075", "DCM", "Recommendation")


def compose(draft: Draft, casefile: Casefile, measurements: Measurements) -> Item:
    """Blank entries are left out. Anything half done is refused, by the number that it has."""
    findings = {
        finding.id: _finding(finding, number, casefile, measurements)
        for number, finding in enumerate(draft.findings, 1)
        if finding.text.strip() or finding.measurements or finding.images
    }
    conclusions = [
        _conclusion(conclusion, number, findings)
        for number, conclusion in enumerate(draft.conclusions, 1)
        if conclusion.text.strip() or conclusion.inferred_from
    ]
    if not (findings or conclusions):
        raise FilmroomError("write a finding or a conclusion first")
    if draft.amends and not draft.amendment_reason.strip():
        raise FilmroomError("say why the report is amended")
    sections = [
        (_REASON, _texts(_REASON, draft.amendment_reason if draft.amends else "")),
        (_HISTORY, _texts(_HISTORY, draft.history)),
        (_FINDINGS, list(findings.values())),
        (_CONCLUSIONS, conclusions),
        (_ADVICE, _texts(_ADVICE, draft.recommendations)),
    ]
    return Item(_TITLE, children=[Item(s[0], children=items) for s, items in sections if items])


def _texts(section: tuple[Code, Code], text: str) -> list[Item]:
    return [Item(section[1], _written(text, f"“{section[0].meaning}”"))] if text.strip() else []


def _written(text: str, what: str) -> str:
    if not text.strip():
        raise FilmroomError(f"{what} has no text")
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    for line, following in zip(lines, [*lines[1:], ":"], strict=True):
        if line.endswith(":") and following.endswith(":"):
            raise FilmroomError(f"{what} has only its heading, “{line}”; finish or remove it")
    return text.strip().replace("\n", "\r\n")


def _finding(finding: Finding, number: int, casefile: Casefile, measurements: Measurements) -> Item:
    what = f"finding {number}"
    text, attached = _written(finding.text, what), list(dict.fromkeys(finding.measurements))
    if any(uid not in measurements.by_uid for uid in attached):
        raise FilmroomError(
            f"a measurement of {what} has been deleted, or its image changed; detach it"
        )
    try:
        images = [casefile.reference(image.instance, image.frame) for image in finding.images]
    except FilmroomError as error:
        raise_if_outage(error)
        raise FilmroomError(f"{what} cannot be completed: {error}") from error
    grounds = [measurements.by_uid[uid].to_item() for uid in attached]
    grounds += [Item(_KEY_IMAGE, image) for image in dict.fromkeys(images)]
    children = [replace(item, relationship=Relationship.INFERRED_FROM) for item in grounds]
    return Item(_FINDINGS[1], text, children, label=what)


def _conclusion(conclusion: Conclusion, number: int, findings: dict[str, Item]) -> Item:
    what = f"conclusion {number}"
    if any(one not in findings for one in conclusion.inferred_from):
        raise FilmroomError(f"{what} is inferred from a finding that is blank")
    sources = [item for one, item in findings.items() if one in conclusion.inferred_from]
    links = [Item(None, Link(source.label)) for source in sources]
    return Item(_CONCLUSIONS[1], _written(conclusion.text, what), links)


def draft_of(report: Report, casefile: Casefile, written_at: float) -> Draft:
    """For a report that `compose` made."""

    def entries(section: tuple[Code, Code]) -> Iterator[tuple[str, Item, str]]:
        for position, container in placed("1", report.root):
            for at, item in placed(position, container) if container.name == section[0] else ():
                if isinstance(item.value, str):
                    yield at, item, item.value

    def whole(section: tuple[Code, Code]) -> str:
        return "\n".join(text for _, _, text in entries(section))

    findings = [
        Finding(
            id=at,
            text=text,
            measurements=_tracked(item),
            images=_key_images(item, casefile, written_at),
        )
        for at, item, text in entries(_FINDINGS)
    ]
    known = {finding.id for finding in findings}
    conclusions = []
    for at, item, text in entries(_CONCLUSIONS):
        targets = [child.value.target for child in item.children if isinstance(child.value, Link)]
        sources = [target for target in targets if target in known]
        conclusions.append(Conclusion(id=at, text=text, inferred_from=sources))
    return Draft(
        history=whole(_HISTORY),
        findings=findings,
        conclusions=conclusions,
        recommendations=whole(_ADVICE),
    )


def _tracked(finding: Item) -> list[str]:
    groups = finding.named(concepts.MEASUREMENT_GROUP)
    return [str(uid.value) for group in groups for uid in group.named(concepts.TRACKING_UID)]


def _key_images(finding: Item, casefile: Casefile, written_at: float) -> list[KeyImage]:
    """One that can no longer be cited stays attached, so that someone has to decide on it."""

    def key_of(uid: str) -> str:
        image = casefile.version_at(uid, written_at)
        return image_key(image) if image else "unknown"

    return [
        KeyImage(instance=key_of(item.value.sop_instance), frame=(*item.value.frames, 1)[0])
        for item in finding.named(_KEY_IMAGE)
        if isinstance(item.value, Reference)
    ]
