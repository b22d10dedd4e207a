"""Readers of headers are spared the pixels' check, and still never get a damaged byte."""

import random
from dataclasses import replace

import pytest
from pydicom.encaps import encapsulate
from support.samples import encoded, make_instance, store
from support.stored import content_of

from filmroom.archive.attributes import Level
from filmroom.archive.backup import watching
from filmroom.archive.envelope import HEADER_BYTES, Envelope
from filmroom.archive.images import Arrival
from filmroom.archive.queries import Query
from filmroom.dicom import uids
from filmroom.errors import DamagedObjectError
from filmroom.workflows.headers import read_header

PIXELS = random.Random(1).randbytes(2 * 128 * 128)


def stored(archive, syntax=uids.EXPLICIT_LITTLE, pixels=PIXELS, **arrival):
    sent = make_instance(syntax, Rows=128, Columns=128, PixelData=pixels)
    sent.private_block(0x7FE1, "SAMPLE", create=True).add_new(1, "LO", "after the pixels")
    store(archive, sent, **arrival)
    (instance,) = archive.index.instances(Query(Level.IMAGE))
    return instance, encoded(sent)


def flip(archive, key, content, position):
    archive.store.write(
        key, content[:position] + bytes([content[position] ^ 1]) + content[position + 1 :]
    )


@pytest.mark.both_backends
@pytest.mark.parametrize(
    "kind", [{}, {"syntax": uids.JPEG_LOSSLESS_SV1, "pixels": encapsulate([PIXELS])}]
)
def test_damaged_pixels_spare_the_header_until_they_are_read(archive, kind):
    instance, _ = stored(archive, **kind)
    content = content_of(archive, instance.key)
    flip(archive, instance.key, content, len(content) // 2)
    assert read_header(archive, instance).Rows == 128
    with archive.images.open(instance, for_header=True) as data:
        assert data.read(data.length - 16, 16) == b"after the pixels"
        with pytest.raises(DamagedObjectError, match=instance.key):
            b"".join(data.chunks())
    with pytest.raises(DamagedObjectError), archive.images.open(instance):
        pass


def test_whichever_byte_is_damaged_no_read_gives_it(archive):
    instance, sent = stored(archive)
    content, dice, outcomes = content_of(archive, instance.key), random.Random(2), set()
    with archive.store.open(instance.key) as file:
        ends = Envelope.read(file).ends
    edges = [0, ends.head_bytes, len(sent) - ends.tail_bytes, len(sent) - 3]
    for _ in range(150):
        harmed, start = (max(0, dice.choice(edges) + dice.randint(-2, 2)) for _ in range(2))
        size = dice.choice([1, 2, 3, 5000])
        flip(archive, instance.key, content, HEADER_BYTES + harmed)
        try:
            with archive.images.open(instance, for_header=True) as data:
                assert data.read(start, size) == sent[start : start + size]
            outcomes.add("read")
        except DamagedObjectError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_an_object_without_checked_ends_is_checked_whole(archive):
    instance, sent = stored(archive)
    with archive.store.open(instance.key) as file:
        content = replace(Envelope.read(file), ends=None).encode() + sent
    archive.store.write(instance.key, content)
    assert read_header(archive, instance).Rows == 128
    flip(archive, instance.key, content, len(content) // 2)
    with pytest.raises(DamagedObjectError):
        read_header(archive, instance)


def test_the_longest_facts_fit_in_the_envelope(archive):
    uid = "1." + "2" * 62
    sent = make_instance(SOPClassUID=uid, SOPInstanceUID=uid, PixelData=PIXELS)
    archive.images.store([encoded(sent)], Arrival(transfer_syntax=uid, source='"' * 200))
    (instance,) = archive.index.instances(Query(Level.IMAGE))
    with archive.images.checked.open(instance.key, None) as (envelope, _):
        ends = envelope.ends._replace(head_bytes=10**7, tail_bytes=10**7)
        assert replace(envelope, length=10**15, charset="x" * 32, ends=ends).encode()


@pytest.mark.both_backends
def test_damage_that_a_user_meets_is_recorded_for_the_status_page(archive):
    instance, _ = stored(archive)
    content = content_of(archive, instance.key)
    for is_mended, recorded in ((True, []), (False, [instance.key])):
        flip(archive, instance.key, content, len(content) // 2)
        with pytest.raises(DamagedObjectError), archive.images.open(instance):
            pass
        if is_mended:
            archive.store.write(instance.key, content)
        watching.check_suspects(archive)
        assert [one.key for one in archive.safety.damaged()] == recorded


@pytest.mark.parametrize("for_header", [False, True])
def test_what_is_held_in_memory_holds_no_file_open(archive, monkeypatch, for_header):
    (instance, sent), files, plain_open = stored(archive), [], archive.store.open
    monkeypatch.setattr(
        archive.store, "open", lambda key: files.append(plain_open(key)) or files[-1]
    )
    with archive.images.open(instance, for_header=for_header) as data:
        assert [file.closed for file in files] == [True]
        assert b"".join(data.chunks()) == sent
    assert all(file.closed for file in files)


def test_an_envelope_of_a_later_format_is_named_as_such(archive, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("filmroom.archive.envelope._FORMAT", 10)
        instance, _ = stored(archive)
    with pytest.raises(DamagedObjectError, match="newer Filmroom"), archive.images.open(instance):
        pass
