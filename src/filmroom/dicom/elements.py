"""Encodes flat data elements (PS3.5 section 7.1), for paths where pydicom is too slow."""

from struct import Struct, pack

BYTE_VRS = frozenset({"OB", "OD", "OF", "OL", "OV", "OW", "UN"})
# These VRs have two reserved bytes and a 32-bit length in explicit syntaxes.
LONG_VRS = frozenset(
    {b"OB", b"OD", b"OF", b"OL", b"OV", b"OW", b"SQ", b"SV", b"UC", b"UN", b"UR", b"UT", b"UV"}
)
SHORT_VRS = frozenset(b"AE AS AT CS DA DS DT FD FL IS LO LT PN SH SL SS ST TM UI UL US".split())

_IMPLICIT = Struct("<HHI").pack
_SHORT = Struct("<HH2sH").pack
_LONG = Struct("<HH2sxxI").pack


def encode_element(tag: int, vr: bytes, value: bytes, *, implicit: bool = False) -> bytes:
    """One little-endian element, padded to an even length."""
    if len(value) & 1:
        value += b"\0" if vr in (b"UI", b"OB", b"UN") else b" "
    group, element, length = tag >> 16, tag & 0xFFFF, len(value)
    if implicit:
        return _IMPLICIT(group, element, length) + value
    if vr in LONG_VRS:
        return _LONG(group, element, vr, length) + value
    if length > 0xFFFE:  # PS3.5 section 6.2.2
        return _LONG(group, element, b"UN", length) + value
    return _SHORT(group, element, vr, length) + value


def encode_head(tag: int, vr: bytes, length: int, *, big_endian: bool = False) -> bytes:
    """What precedes a value. Without a VR, as an implicit syntax or an item has it."""
    order, parts = "<>"[big_endian], divmod(tag, 1 << 16)
    if not vr:
        return pack(order + "HHI", *parts, length)
    if vr not in LONG_VRS and length > 0xFFFE:  # PS3.5 section 6.2.2
        vr = b"UN"
    return pack(order + ("HH2sxxI" if vr in LONG_VRS else "HH2sH"), *parts, vr, length)


def tag_text(tag: int) -> str:
    return f"({tag >> 16:04X},{tag & 0xFFFF:04X})"


def ascii_text(value: bytes) -> str:
    """A UID or an AE title without padding. Stray bytes survive, as Latin-1."""
    return value.replace(b"\0", b"").decode("latin-1").strip(" ")
