"""Errors whose message is written for the user."""

from collections.abc import Iterator
from contextlib import contextmanager


class FilmroomError(Exception):
    """Something could not be done, and the message says why in plain words."""


class InvalidDataError(FilmroomError):
    """The bytes are not a whole, readable DICOM object."""


class NotDicomError(InvalidDataError):
    """The bytes are some other kind of file."""


class LimitError(FilmroomError):
    """The input is past one of the stated limits."""


class NotFoundError(FilmroomError):
    """The thing that was asked for does not exist."""


class ConflictError(FilmroomError):
    """Someone else changed the thing meanwhile, and their change stands."""


class StorageError(FilmroomError):
    """The index or the object store could not be read or written."""


class DiskFullError(StorageError):
    """There is no room to write."""


class UnreachableError(StorageError):
    """The database or the object store is down, refuses, or does not answer in time."""


class DamagedObjectError(StorageError):
    """A stored object is missing or no longer matches its checksum."""


def raise_if_outage(error: BaseException) -> None:
    """For whoever passes over what cannot be read: a failing archive says nothing about it."""
    if isinstance(error, StorageError) and not isinstance(error, DamagedObjectError):
        raise error


@contextmanager
def skipping_unreadable() -> Iterator[None]:
    """Suppresses what is wrong with an object, but not what is wrong with the archive."""
    try:
        yield
    except FilmroomError as error:
        raise_if_outage(error)
