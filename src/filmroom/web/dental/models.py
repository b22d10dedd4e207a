"""A mount in JSON."""

from collections.abc import Iterator
from typing import Self

from pydantic import BaseModel, Field

from filmroom.dental import Layout, Mount, Mounted, Notation, Tooth
from filmroom.dental.display import Display
from filmroom.dental.display.hanging import roomy_display_of
from filmroom.web.dental.arrangements import FilmWindow
from filmroom.web.wording import clock
from filmroom.words import day_text
from filmroom.workflows.dental import arranging
from filmroom.workflows.dental.opening import Opened
from filmroom.workflows.dental.visit import Visit
from filmroom.workflows.dental.warnings import misplacement
from filmroom.workflows.studies import image_key


class MountFilm(BaseModel):
    key: str
    study: str
    number: str = ""
    taken: str = Field("", description="In words.")
    teeth: list[str] = Field([], description="Those that its header names.")
    rotation: int = 0
    mirrored: bool = Field(False, description="Only in another maker's display.")
    window: FilmWindow | None = None
    reason: str = Field("", description="Why it is unplaced.")
    warnings: dict[str, str] = Field({}, description="For each position where it would be wrong.")

    @classmethod
    def of(
        cls, visit: Visit, mounted: Mounted, layout: Layout | None = None, reason: str = ""
    ) -> Self:
        film, window = mounted.film, mounted.window
        warnings = {one.code: misplacement(film, one) for one in layout.positions} if layout else {}
        return cls(
            key=visit.key_of(film),
            study=visit.study.key,
            number=visit.by_uid[film.sop_instance_uid].number,
            taken=", ".join(filter(None, (day_text(film.taken[:8]), clock(film.taken[8:])))),
            teeth=[tooth.iso for tooth in film.teeth],
            rotation=90 * mounted.rotation,
            window=FilmWindow.model_construct(center=window[0], width=window[1])
            if window
            else None,
            reason=reason,
            warnings={code: text for code, text in warnings.items() if text},
        )


class MountBox(BaseModel):
    position: str
    left: float = Field(description="As the next three, a share of the mount, from its top left.")
    top: float
    width: float
    height: float
    teeth: list[str] = []
    labels: dict[str, str] = Field({}, description="Its teeth in short, in each notation.")
    films: list[str] = Field(description="Keys. The first is on top, and the others are retakes.")
    missing: bool = Field(False, description="It was saved with an image that the archive lacks.")
    doubt: str = Field("", description="Why it is a close call.")
    alternatives: list[str] = Field([], description="Where else the film might belong.")


class MountVersion(BaseModel):
    key: str
    saved_at: float = Field(description="When it was stored here, in seconds since 1970.")


class StudyMount(BaseModel):
    study: str
    layout: str = Field(description="Empty for another maker's display.")
    editable: bool
    is_animal: bool
    version: str | None = Field(description="Null if it is not saved.")
    newest: str | None = Field(description="Give this back when saving.")
    versions: list[MountVersion] = Field(description="The newest first.")
    aspect: float = Field(description="Width over height.")
    boxes: list[MountBox]
    films: dict[str, MountFilm]
    unplaced: list[str]
    teeth: dict[str, dict[str, str]] = Field(description="Each tooth in each notation.")
    notes: list[str]

    @classmethod
    def of(cls, visit: Visit, opened: Opened) -> Self:
        mount, display = opened.mount, opened.display
        layout, films = mount.layout if mount else None, dict[str, MountFilm]()
        if mount:
            display = roomy_display_of(mount, Notation.ISO)
            placed = (one for code in mount.positions for one in _at_hand(visit, mount, code))
            films = {visit.key_of(one.film): MountFilm.of(visit, one, layout) for one in placed}
            boxes, (width, height) = list(_positions(visit, mount, display)), display.screen
        else:
            assert display
            boxes, (width, height) = list(_boxes(visit, display, films)), display.screen
        tray = [
            MountFilm.of(visit, arranging.upright(one.film), layout, one.reason)
            for one in opened.unplaced
        ] + [
            MountFilm(key=key, study=visit.study.key, number=visit.images[key].number, reason=why)
            for key, why in visit.unusable.items()
        ]
        films |= {film.key: film for film in tray}
        named = [box.teeth for box in boxes] + [film.teeth for film in films.values()]
        teeth = {Tooth(int(number)) for numbers in named for number in numbers}
        return cls(
            study=visit.study.key,
            layout=layout.name if layout else "",
            editable=bool(mount),
            is_animal=bool(teeth) and not any(tooth.is_human for tooth in teeth),
            version=image_key(opened.version) if opened.version else None,
            newest=visit.newest,
            versions=[
                MountVersion(key=image_key(one), saved_at=one.received_at) for one in visit.versions
            ],
            aspect=width / height,
            boxes=boxes,
            films=films,
            unplaced=[film.key for film in tray],
            teeth={
                tooth.iso: {"iso": tooth.iso, "universal": tooth.universal, "palmer": tooth.palmer}
                for tooth in sorted(teeth)
            },
            notes=[*opened.notes, *visit.notes],
        )


def _positions(visit: Visit, mount: Mount, display: Display) -> Iterator[MountBox]:
    calls = {call.film.sop_instance_uid: call for call in mount.close_calls}
    for position, box in zip(mount.layout.positions, display.boxes, strict=True):
        stack = _at_hand(visit, mount, position.code)
        call = calls.get(stack[0].film.sop_instance_uid) if stack else None
        yield MountBox(
            position=position.code,
            **box.rect._asdict(),
            teeth=[tooth.iso for tooth in position.teeth],
            labels={name: position.label_in(name) for name in ("iso", "universal", "palmer")},
            films=[visit.key_of(one.film) for one in stack],
            missing=len(stack) < len(box.frames),
            doubt=call.reason if call else "",
            alternatives=list(call.alternatives) if call else [],
        )


def _at_hand(visit: Visit, mount: Mount, code: str) -> list[Mounted]:
    uids = {film.sop_instance_uid for film in visit.films.values()}
    return [one for one in mount.positions.get(code, ()) if one.film.sop_instance_uid in uids]


def _boxes(visit: Visit, display: Display, films: dict[str, MountFilm]) -> Iterator[MountBox]:
    """Another maker's. It adds to `films` what each box opens in the viewer."""
    for box in display.boxes:
        keys, top = [], box.frames[box.first] if box.frames else None
        if top and not top.missing and not top.is_document:
            image = visit.by_uid[top.uid]
            keys = [key := image_key(image)]
            window = top.window and FilmWindow.model_construct(
                center=top.window.center, width=top.window.width
            )
            stated = visit.films.get(key)
            films[key] = MountFilm(
                key=key,
                study=image.study_key,
                number=image.number,
                teeth=[tooth.iso for tooth in stated.teeth] if stated else [],
                rotation=top.rotation,
                mirrored=top.flipped,
                window=window,
            )
        missing = bool(top and top.missing)
        yield MountBox(position=str(box.number), **box.rect._asdict(), films=keys, missing=missing)


class RankedLayout(BaseModel):
    name: str
    title: str
    placed: int = Field(description="How many of the study's films it takes.")

    @classmethod
    def of(cls, mount: Mount) -> Self:
        return cls(name=mount.layout.name, title=mount.layout.title, placed=len(mount.films))
