"""Stand-ins that are the same for the same key, and tell nothing without it."""

import hmac
import uuid
from base64 import b32encode

from filmroom.errors import FilmroomError

KEY_BYTES = 32
_LEAST_DAYS, _MOST_DAYS = 366, 3652


class Pseudonyms:
    def __init__(self, key: bytes) -> None:
        if len(key) < KEY_BYTES:
            raise FilmroomError(f"a key needs at least {KEY_BYTES} random bytes")
        self._key = key

    def _digest(self, *parts: str) -> bytes:
        return hmac.digest(self._key, ascii(parts).encode(), "sha256")

    def uid(self, original: str) -> str:
        return f"2.25.{uuid.UUID(bytes=self._digest('uid', original)[:16], version=4).int}"

    def patient_id(self, patient: str) -> str:
        """80 bits: two of a million patients share one with a chance of 1 in 10^12."""
        return b32encode(self._digest("patient", patient)[:10]).decode()

    def label(self, patient: str, original: str) -> str:
        """Labels that were equal stay equal, but only within one patient. It fits any text VR."""
        return f"REMOVED {self._digest('label', patient, original)[:4].hex().upper()}"

    def days_back(self, patient: str) -> int:
        number = int.from_bytes(self._digest("days", patient)[:8])
        return _LEAST_DAYS + number % (_MOST_DAYS - _LEAST_DAYS + 1)
