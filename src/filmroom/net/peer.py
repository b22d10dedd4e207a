"""Where another DICOM application can be reached."""

import re
from dataclasses import dataclass
from typing import Self

from filmroom.addressing import ae_title_fault, checked_fingerprint, is_host
from filmroom.net.errors import InvalidPeerError
from filmroom.net.tls import Tls

_FORM = re.compile(
    r"(?P<title>.*)@(?:\[(?P<ipv6>[^\]]*)\]|(?P<host>[^:@\[\]]*)):(?P<port>[0-9]{1,9})"
    r"(?P<tls>(?i:/tls)(?:=(?P<pin>.*))?)?"
)


def checked_ae_title(text: str) -> str:
    """The title without its outer spaces, which mean nothing (PS3.5 table 6.2-1)."""
    title = text.strip(" ")
    if fault := ae_title_fault(title):
        raise InvalidPeerError(fault)
    return title


@dataclass(frozen=True)
class Peer:
    ae_title: str
    host: str
    port: int
    # With it, the peer is never called in any other way.
    tls: Tls | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "ae_title", checked_ae_title(self.ae_title))
        if not is_host(self.host):
            raise InvalidPeerError(f"{self.host!r} is not a host name or an IP address")
        if not 0 < self.port <= 0xFFFF:
            raise InvalidPeerError(f"the port must be from 1 to 65535, not {self.port}")

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (match := _FORM.fullmatch(text.strip())):
            raise InvalidPeerError(
                f"{text!r} is not of the form AE@HOST:PORT,"
                " such as PACS@192.168.1.20:104 or PACS@[::1]:11112; for TLS, add /tls"
            )
        pin = "" if match["pin"] is None else checked_fingerprint(match["pin"])
        tls = Tls(pin=pin) if match["tls"] else None
        return cls(match["title"], match["ipv6"] or match["host"] or "", int(match["port"]), tls)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.ae_title}@{host}:{self.port}{'/tls' if self.tls else ''}"
