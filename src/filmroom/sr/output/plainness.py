"""What a reader can be spared."""

from filmroom.dicom.codes import Code
from filmroom.sr import concepts
from filmroom.sr.items import Item
from filmroom.sr.measurement import HELPER_LINE, NORMAL_RANGE
from filmroom.sr.output import wording
from filmroom.sr.terms import Relationship, ValueType

# They serve programs, and say nothing to a reader.
_BOOKKEEPING = frozenset(
    {
        concepts.LANGUAGE,
        concepts.OBSERVER_TYPE,
        concepts.DEVICE_UID,
        concepts.TRACKING_UID,
        concepts.IMAGE_LIBRARY,
        HELPER_LINE,
    }
)
# Each of these says by itself that its parent is inferred from it.
_EVIDENCE = {
    Code("121080", "DCM", "Best illustration of finding"): "Key image",
    concepts.SOURCE_OF_MEASUREMENT: "Source",
}
_PLAINER_NAMES = {
    **_EVIDENCE,
    concepts.OBSERVER_NAME: "Observer",
    concepts.OBSERVER_ORGANIZATION: "Organization",
    concepts.METHOD: "Method",
    NORMAL_RANGE: "Reference",
}
_LINK_PHRASES = {
    Relationship.INFERRED_FROM: "Inferred from",
    Relationship.SELECTED_FROM: "Selected from",
}
CONTEXT = (Relationship.HAS_OBS_CONTEXT, Relationship.HAS_ACQ_CONTEXT)


def is_sound(item: Item) -> bool:
    return not any(one.damage for _, one in item.walk())


def is_bookkeeping(item: Item) -> bool:
    is_uid = item.value_type is ValueType.UIDREF and item.relationship in CONTEXT
    return (is_uid or item.name in _BOOKKEEPING) and is_sound(item)


def derivation_of(item: Item) -> Item | None:
    """The child that says which figure a number is, and is told in the number's name."""
    found = item.named(concepts.DERIVATION) if item.value_type is ValueType.NUM else ()
    plain = (one for one in found if isinstance(one.value, Code) and not one.children)
    return next(filter(is_sound, plain), None) if item.name else None


def plain_name(item: Item) -> str:
    """Such as `SUVbw (Maximum)`."""
    name = _PLAINER_NAMES.get(item.name, wording.name_text(item)) if item.name else ""
    derivation = derivation_of(item)
    return f"{name} ({wording.value_text(derivation)})" if derivation else name


def link_phrase(item: Item) -> str:
    """How the item bears on its parent, unless that goes without saying."""
    if item.relationship is None or item.name in _EVIDENCE:
        return ""
    return _LINK_PHRASES.get(item.relationship, "")


def repeats(name: str, parent: Item) -> bool:
    """As `Finding` does under the heading `Findings`."""
    heading = wording.name_text(parent).casefold()
    return parent.value_type is ValueType.CONTAINER and heading in (
        name.casefold(),
        f"{name.casefold()}s",
    )
