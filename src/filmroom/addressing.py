"""What an AE title and a host may be, wherever a user types one."""

import ipaddress
import re

from filmroom.errors import FilmroomError

_HOST_NAME = re.compile(r"(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?")


def ae_title_fault(title: str) -> str | None:
    """Why it is not an AE title (PS3.5 table 6.2-1), for one without its outer spaces."""
    if not title:
        return "the AE title is empty"
    if len(title) > 16:
        return f"the AE title {title!r} is longer than 16 characters"
    if not (title.isascii() and title.isprintable()) or "\\" in title:
        return (
            f"the AE title {title!r} may hold only English letters, digits, spaces"
            " and punctuation other than a backslash"
        )
    return None


def is_host(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        # A mistyped address must not pass as a name: resolvers read 10.1.2 as 10.1.0.2.
        return bool(_HOST_NAME.fullmatch(host)) and not host.replace(".", "").isdigit()
    return True


def checked_fingerprint(text: str) -> str:
    """A certificate's SHA-256, however it was copied, as AB:CD:…"""
    digits = re.sub(r"[\s:\u200e\u200f\ufeff-]", "", text.rpartition("=")[2]).upper()
    if not re.fullmatch("[0-9A-F]{64}", digits):
        raise FilmroomError(
            "a fingerprint is the certificate's SHA-256: 64 of the digits 0 to 9 and A to F"
            + ("; this one has 40, so it is the SHA-1" if len(digits) == 40 else "")
        )
    return bytes.fromhex(digits).hex(":").upper()
