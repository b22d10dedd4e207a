"""Running the migrations is most of what a new archive costs, so tests can copy their result."""

import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

import pytest

from filmroom.archive import database
from filmroom.archive.embedded_index import INDEX_FILE, EmbeddedIndex

_CURRENT, _begin = database.REVISION, EmbeddedIndex.__init__


@cache
def _empty_index():
    with tempfile.TemporaryDirectory() as folder:
        with closing(database.Database(Path(folder))):
            pass
        return Path(folder, INDEX_FILE).read_bytes()


@pytest.fixture(autouse=True)
def quick_index(monkeypatch):
    """A test of an earlier revision still migrates, and so does every command and server."""
    content = _empty_index()

    def begin(index, folder):
        if database.REVISION == _CURRENT and not (folder / INDEX_FILE).exists():
            (folder / INDEX_FILE).write_bytes(content)
        _begin(index, folder)

    monkeypatch.setattr(EmbeddedIndex, "__init__", begin)
