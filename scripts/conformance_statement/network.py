"""Settings, association parameters, character sets and security."""

from dataclasses import fields

from pydicom import __dicom_version__

from filmroom import __version__
from filmroom.deid import additions
from filmroom.dicom import charsets, uids
from filmroom.dicom.codes import Code
from filmroom.limits import Limits
from filmroom.net import negotiation, pdu, tls
from filmroom.settings import Settings
from filmroom.workflows.commitment import asking, giving

from .markdown import Parts, literal, table, yes

_ADDRESSES = ("ae_title", "host", "dicom_port", "http_port", "trust_loopback")
_MULTI_BYTE = ("87", "159", "149", "58")


def parts() -> Parts:
    settings = [
        *_ADDRESSES,
        *(name for name in Settings.model_fields if "tls" in name),
        *("plain_dicom", "https"),
        *(field.name for field in fields(Limits)),
    ]
    methods = [one for one in vars(additions).values() if isinstance(one, Code)]
    return {
        "version": __version__,
        "edition": __dicom_version__,
        "settings": table(
            "Setting | Default", ((f"`{name}`", _default(name)) for name in settings)
        ),
        "association": table(
            "Parameter | Value",
            [
                ("Application Context Name", pdu.APPLICATION_CONTEXT),
                ("Implementation Class UID", uids.IMPLEMENTATION_CLASS),
                ("Implementation Version Name", f"`{uids.IMPLEMENTATION_VERSION}`"),
                ("Maximum Length offered", f"{negotiation._OFFERED_PDU_BYTES:,} bytes"),
                ("Presentation contexts", pdu.MAX_CONTEXTS),
            ],
        ),
        "character_sets": table(
            "Defined term | Read | Answers are written in it",
            (
                (literal(terms), "Y", yes(terms[0] in (charsets.ASCII, *charsets._WRITABLE)))
                for terms in map(_terms, filter(None, charsets._CODECS))
            ),
        ),
        "report_here_seconds": giving.SAME_ASSOCIATION_SECONDS,
        "report_days": giving.GIVE_UP_DAYS,
        "stay_seconds": f"{asking.STAY_SECONDS:g}",
        "deidentification": table(
            "Profile or option | Code",
            ((one.meaning, one.value) for one in methods if one.scheme == "DCM"),
        ),
        "ciphers": tls._CIPHERS,
    }


def _default(name: str) -> str:
    default = Settings.model_fields[name].default
    if isinstance(default, bool):
        return f"`{str(default).lower()}`"
    if isinstance(default, int | float) and not name.endswith("port"):
        return f"{default:,}"
    return "none" if default is None else f"`{default}`"


def _terms(number: str) -> list[str]:
    """PS3.3 tables C.12-2 to C.12-5. The one without code extensions comes first."""
    if not number.isdigit():
        return [number]
    plain, extended = f"ISO_IR {number}", f"ISO 2022 IR {number}"
    if number in _MULTI_BYTE:
        return [extended]
    return [plain] if plain == charsets.UTF_8 else [plain, extended]
