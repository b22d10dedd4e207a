"""Filmroom: an imaging server for veterinary, dental and PET practices."""

from filmroom.errors import FilmroomError, InvalidDataError, LimitError, NotFoundError
from filmroom.limits import Limits

__version__ = "0.1.0"
__all__ = [
    "FilmroomError",
    "InvalidDataError",
    "LimitError",
    "Limits",
    "NotFoundError",
    "__version__",
]
