from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from support.samples import encoded, in_series_of, make_instance, store
from support.stored import rot

from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.errors import DamagedObjectError
from filmroom.workflows import read_ahead


def test_damage_shows_in_its_turn_and_no_file_stays_open(archive, monkeypatch):
    first = make_instance()
    sent = [in_series_of(first, InstanceNumber=number) for number in range(90)]
    for instance in sent:
        store(archive, instance)
    stored, files = archive.index.instances(Query(Level.IMAGE)), []
    rot(archive, stored[20].key)
    plain_open = archive.images.open_with_charset

    @contextmanager
    def noting(instance, **options):
        with plain_open(instance, **options) as (data, charset):
            files.append(data.file)
            yield data, charset

    monkeypatch.setattr(archive.images, "open_with_charset", noting)
    with ThreadPoolExecutor(2) as workers:
        monkeypatch.setattr(read_ahead, "ThreadPoolExecutor", lambda *_: workers)
        with closing(read_ahead.ReadAhead(archive.images, stored)) as images:
            # A sender may retry, or go by SOP class.
            for number in (0, 1, 17, 20, 21, 21, 85, 20, 22, 33):
                if number == 20:
                    with pytest.raises(DamagedObjectError), images.open(stored[20]):
                        pass
                    continue
                with images.open(stored[number]) as data:
                    assert b"".join(data.chunks()) == encoded(sent[number])
    assert len(files) > 10 and all(file.closed for file in files)
