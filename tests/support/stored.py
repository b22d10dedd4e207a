"""An archive's objects, counted and harmed in the same way on either back end."""

from filmroom.archive.archive import Archive
from filmroom.settings import load_settings


def opened(folder):
    return Archive(load_settings(folder))


def keys_in(folder):
    with opened(folder) as archive:
        return list(archive.store.keys())


def content_of(archive, key):
    with archive.store.open(key) as file:
        return file.read()


def key_holding(archive, text=b""):
    """Of the one object with these bytes in it."""
    (key,) = (key for key in list(archive.store.keys()) if text in content_of(archive, key))
    return key


def rot(archive, key):
    content = content_of(archive, key)
    archive.store.write(key, content[:-1] + bytes([content[-1] ^ 1]))
