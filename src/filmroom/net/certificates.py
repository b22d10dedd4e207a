"""Reads certificates, and makes self-signed ones."""

import codecs
import datetime
import ipaddress
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from filmroom.addressing import is_host
from filmroom.errors import FilmroomError


@dataclass(frozen=True)
class Certificate:
    der: bytes
    names: tuple[str, ...]
    starts_at: float
    expires_at: float

    @classmethod
    def from_der(cls, der: bytes) -> Self:
        parsed = x509.load_der_x509_certificate(der)
        names = [
            str(name.value)
            for extension in parsed.extensions
            if isinstance(extension.value, x509.SubjectAlternativeName)
            for name in extension.value
            if isinstance(name, x509.DNSName | x509.IPAddress)
        ]
        dates = parsed.not_valid_before_utc, parsed.not_valid_after_utc
        return cls(der, tuple(names), *(date.timestamp() for date in dates))


def read_certificates(path: Path) -> list[Certificate]:
    """At least one, from PEM or DER."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise FilmroomError(f"the certificate {path} cannot be read: {error.strerror}") from None
    try:
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            content = content.decode("utf-16").encode()
        if b"-----BEGIN" not in content:
            return [Certificate.from_der(content)]
        return [
            Certificate.from_der(one.public_bytes(serialization.Encoding.DER))
            for one in x509.load_pem_x509_certificates(content)
        ]
    except (ValueError, x509.InvalidVersion, x509.DuplicateExtension):
        raise FilmroomError(
            f"{path} holds no certificate. One begins with -----BEGIN CERTIFICATE-----"
        ) from None


def self_signed(names: Sequence[str], days: int) -> tuple[bytes, bytes]:
    """A certificate for either role, and its key, as PEM. It cannot vouch for any other."""
    alternatives = x509.SubjectAlternativeName(map(_general_name, names))
    # Of the kinds of key that BCP 195 allows, this is the one that every device knows.
    key = rsa.generate_private_key(65537, 2048)
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"Filmroom {names[0]}"[:64])])
    # A device's clock may be behind.
    start = datetime.datetime.now(datetime.UTC) - datetime.timedelta(days=1)
    roles = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + datetime.timedelta(days=days + 1))
        .add_extension(alternatives, critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage(roles), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return certificate.public_bytes(pem), secret


def _general_name(name: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(name.strip("[]")))
    except ValueError:
        if not is_host(name):
            raise FilmroomError(f"{name!r} is not a host name or an IP address") from None
        return x509.DNSName(name.encode("idna").decode())
