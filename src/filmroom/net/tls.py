"""TLS for both roles, by the BCP 195 profile (PS3.15 section B.12)."""

import hashlib
import ssl
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NoReturn

from filmroom.addressing import checked_fingerprint
from filmroom.errors import FilmroomError

# For TLS 1.2: forward secrecy and authenticated encryption (RFC 9325 section 4.2).
_CIPHERS = "@SECLEVEL=2:ECDHE+AESGCM:ECDHE+CHACHA20"
HANDSHAKE_RECORD = b"\x16"
# By a caller's first byte.
NOT_TLS = {
    b"\x01": "it speaks plain DICOM on the TLS port. Turn on TLS on it, or give it the plain port",
    b"": "what it sent is neither TLS nor DICOM. Check the port number",
}


@dataclass(frozen=True)
class Tls:
    """Who we are, and whom we trust."""

    certificate: Path | None = None
    # None if it is in the certificate's file.
    key: Path | None = None
    # Without it, the peers that we call are checked against this computer's authorities.
    trusted: Path | None = None
    # The fingerprint of the one certificate that the peer may show, whoever signed it.
    pin: str = ""

    def client_context(self) -> ssl.SSLContext:
        """With a pin, the caller must ask `pin_fault` before it sends anything."""
        return _context(self, False, not self.pin, self._versions())

    def server_context(self, *, verify: bool) -> ssl.SSLContext:
        return _context(self, True, verify, self._versions())

    def pin_fault(self, shown: bytes) -> str:
        if not self.pin:
            return ""
        if (found := fingerprint(shown)) != self.pin:
            return (
                f"its certificate is not the one that is pinned. Its fingerprint is now {found}."
                " If it was given a new certificate, and shows the same fingerprint, pin that"
            )
        from filmroom.net.certificates import Certificate  # slow to import

        try:
            certificate = Certificate.from_der(shown)
        except Exception:  # the library has no common base for what it finds malformed
            return "its certificate is malformed. Give it a new one"
        if time.time() > certificate.expires_at:
            return _EXPIRED
        return _TOO_EARLY if time.time() < certificate.starts_at else ""

    def _versions(self) -> object:
        return _versions_of(self.certificate, self.key, self.trusted)


class ServerContexts:
    """Checks the files when it is built, and takes renewed ones into use without a restart."""

    def __init__(self, tls: Tls, *, verify: bool) -> None:
        self._tls, self._verify = tls, verify
        self._trust = _versions_of(tls.trusted)
        self._context = tls.server_context(verify=verify)

    def current(self) -> ssl.SSLContext:
        trust = _versions_of(self._tls.trusted)
        try:
            self._context, self._trust = self._tls.server_context(verify=self._verify), trust
        except FilmroomError:
            # Halfway through a renewal, the files do not fit. If that lasts, the status page says
            # so. The last context will do, unless it may admit a caller who is no longer trusted.
            if self._verify and trust != self._trust:
                return self._admitting_nobody()
        return self._context

    def _admitting_nobody(self) -> ssl.SSLContext:
        context, tls = _bare_context(is_server=True, verify=True), self._tls
        if tls.certificate:  # with it, a caller learns why it is refused
            with suppress(FilmroomError):
                _load_identity(context, tls.certificate, tls.key or tls.certificate)
        return context


def _versions_of(*paths: Path | None) -> tuple[tuple[int, int, int], ...]:
    found = []
    for path in filter(None, paths):
        with suppress(OSError):
            found.append(((status := path.stat()).st_ctime_ns, status.st_ino, status.st_size))
    return tuple(found)


def fingerprint(der: bytes) -> str:
    return checked_fingerprint(hashlib.sha256(der).hexdigest())


def _bare_context(*, is_server: bool, verify: bool) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if is_server else ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers(_CIPHERS)
    context.options |= ssl.OP_NO_COMPRESSION | ssl.OP_NO_RENEGOTIATION | ssl.OP_NO_TICKET
    # Devices often just hang up. DICOM and HTTP notice for themselves if a message is cut short.
    context.options |= getattr(ssl, "OP_IGNORE_UNEXPECTED_EOF", 0)
    if is_server:
        context.num_tickets = 0
    context.check_hostname = verify and not is_server
    context.verify_mode = ssl.CERT_REQUIRED if verify else ssl.CERT_NONE
    # A device's own certificate may be trusted, without the authority that signed it.
    context.verify_flags = ssl.VERIFY_X509_TRUSTED_FIRST | ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


@lru_cache(64)
def _context(tls: Tls, is_server: bool, verify: bool, _versions: object) -> ssl.SSLContext:
    context = _bare_context(is_server=is_server, verify=verify)
    if tls.certificate:
        _load_identity(context, tls.certificate, tls.key or tls.certificate)
    if verify and tls.trusted:
        from filmroom.net.certificates import read_certificates

        context.load_verify_locations(
            cadata=b"".join(one.der for one in read_certificates(tls.trusted))
        )
    elif verify and is_server:
        raise FilmroomError(
            "to ask callers for certificates, set tls_trusted to a file that holds theirs,"
            " or their authority's"
        )
    elif verify:
        context.load_default_certs()
    return context


def _load_identity(context: ssl.SSLContext, certificate: Path, key: Path) -> None:
    def no_password() -> NoReturn:  # or OpenSSL would wait for one at the terminal
        raise FilmroomError(
            f"the key {key} has a password. Save it without: openssl pkey -in OLD -out NEW"
        )

    try:
        context.load_cert_chain(certificate, key, no_password)
    except OSError as error:
        from filmroom.net.certificates import read_certificates

        read_certificates(certificate)
        reason = getattr(error, "reason", None)
        if not isinstance(error, ssl.SSLError):
            why = f"the key {key} cannot be read: {error.strerror}"
        elif reason in ("KEY_VALUES_MISMATCH", "KEY_TYPE_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            why = f"the key {key} does not match the certificate {certificate}"
        elif reason in ("EE_KEY_TOO_SMALL", "CA_KEY_TOO_SMALL", "CA_MD_TOO_WEAK"):
            why = f"the certificate {certificate} is too weak; it needs 2048 bits and SHA-256"
        elif b"-----BEGIN CERTIFICATE" not in certificate.read_bytes():
            why = f"{certificate} is not PEM text. Convert it: openssl x509 -in OLD -out NEW"
        else:
            why = f"{key} holds no private key as PEM text. Set tls_key to the file that does"
        raise FilmroomError(why) from None


_EXPIRED = "its certificate has expired. Give it a new one, or check this computer's clock"
_TOO_EARLY = "its certificate is not valid yet. Check its clock and this computer's"
_WRONG_NAME = (
    "its certificate is for another name. Call it by a name or address that the certificate lists"
)
_UNKNOWN = (
    "its certificate comes from an unknown authority. Add the authority's certificate, or its"
    " own, to the file tls_trusted"
)
_WEAK = "its certificate is too weak. It needs a key of 2048 bits, and SHA-256"
# By OpenSSL's X509_V_ERR numbers.
_VERDICTS = {
    9: _TOO_EARLY,
    10: _EXPIRED,
    **dict.fromkeys((2, 18, 19, 20, 21), _UNKNOWN),
    **dict.fromkeys((62, 64), _WRONG_NAME),
    **dict.fromkeys((66, 67, 68), _WEAK),
}
# By part of OpenSSL's name for the reason. The first that fits counts.
_REASONS = {
    "PEER_DID_NOT_RETURN": "it showed no certificate, and must (tls_client_certificates)",
    "CERTIFICATE_REQUIRED": (
        "it wants a certificate from Filmroom. Make one with `filmroom tls create`, and have it"
        " trust that"
    ),
    "CERTIFICATE_EXPIRED": "it finds that Filmroom's certificate has expired. Renew it",
    "UNKNOWN_CA BAD_CERTIFICATE CERTIFICATE_UNKNOWN UNSUPPORTED_CERTIFICATE": (
        "it does not trust Filmroom's certificate. Add that to the certificates that it trusts"
    ),
    "WRONG_VERSION_NUMBER RECORD_LAYER_FAILURE PACKET_LENGTH_TOO_LONG UNKNOWN_PROTOCOL": (
        "what it sent is not TLS. Check the port, and that TLS is turned on at both ends"
    ),
    "UNSUPPORTED_PROTOCOL PROTOCOL_VERSION VERSION_TOO_LOW": (
        "it knows neither TLS 1.2 nor 1.3, and older versions are not safe"
    ),
    "NO_SHARED_CIPHER": "it offers no cipher suite that BCP 195 recommends",
    "HANDSHAKE_FAILURE": (
        "it refused the handshake. It may want a certificate from Filmroom, or know no cipher"
        " suite that BCP 195 recommends"
    ),
    "BAD_RECORD_MAC": "data was changed on its way. Check the network",
}


def is_fault(error: OSError) -> bool:
    """Whether it is more than the end of the connection."""
    return type(error) in (ssl.SSLError, ssl.SSLCertVerificationError)


def is_untrusted(error: BaseException | None) -> bool:
    """Whether a pin would settle it."""
    return _VERDICTS.get(getattr(error, "verify_code", 0)) in (_UNKNOWN, _WRONG_NAME)


def explain(error: OSError) -> str:
    """Why TLS failed, in words about the other end."""
    if isinstance(error, ssl.SSLCertVerificationError):
        other = f"its certificate cannot be accepted: {error.verify_message}"
        return _VERDICTS.get(error.verify_code, other)
    if isinstance(error, TimeoutError | ConnectionAbortedError):  # asyncio raises the second
        return "it did not finish the handshake in time. Check that it uses TLS on this port"
    if isinstance(error, ssl.SSLEOFError | ssl.SSLZeroReturnError) or not (
        reason := getattr(error, "reason", None)
    ):
        return (
            "it hung up during the handshake. Check that it uses TLS on this port, and that it"
            " trusts Filmroom's certificate"
        )
    for parts, words in _REASONS.items():
        if any(part in reason for part in parts.split()):
            return words
    return f"OpenSSL says {reason.lower().replace('_', ' ')!r}"
