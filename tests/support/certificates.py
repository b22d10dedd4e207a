"""Certificates for tests. Their keys are elliptic, as those are quick to make."""

import datetime
import ipaddress
from dataclasses import dataclass
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

PEM = serialization.Encoding.PEM


@dataclass
class Pair:
    certificate: Path
    key: Path
    parsed: x509.Certificate
    secret: ec.EllipticCurvePrivateKey

    @property
    def fingerprint(self):
        return self.parsed.fingerprint(hashes.SHA256()).hex(":").upper()

    @property
    def settings(self):
        return {"tls_certificate": self.certificate, "tls_key": self.key}


def issue(folder, name, *, by=None, address="127.0.0.1", days=(-1, 100), authority=False):
    secret, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))])
    parsed = (
        x509.CertificateBuilder(by.parsed.subject if by else subject, subject, secret.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now + datetime.timedelta(days[0]))
        .not_valid_after(now + datetime.timedelta(days[1]))
        .add_extension(names, critical=False)
        .add_extension(x509.BasicConstraints(authority, None), critical=True)
        .sign(by.secret if by else secret, hashes.SHA256())
    )
    pair = Pair(folder / f"{name}.pem", folder / f"{name}.key", parsed, secret)
    pair.certificate.write_bytes(parsed.public_bytes(PEM))
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    pair.key.write_bytes(secret.private_bytes(PEM, *plain))
    return pair
