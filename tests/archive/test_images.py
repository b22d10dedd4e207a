import errno
import os
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from pydicom import dcmread, uid
from support.samples import encoded, in_series_of, make_instance, store

from filmroom.archive import ledger
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.filesystem import try_lock
from filmroom.archive.images import Arrival, Outcome
from filmroom.archive.queries import Query
from filmroom.errors import (
    DamagedObjectError,
    DiskFullError,
    InvalidDataError,
    LimitError,
    StorageError,
)
from filmroom.settings import load_settings

pytestmark = pytest.mark.both_backends
UIDS = ("StudyInstanceUID", "SeriesInstanceUID", "SOPInstanceUID")
ARRIVAL = Arrival(transfer_syntax=uid.ExplicitVRLittleEndian, source="test")


def served(archive, instance):
    contents = []
    exact = {keyword: [instance.get(keyword)] for keyword in UIDS}
    for stored in archive.index.instances(Query(Level.IMAGE, exact=exact)):
        with archive.images.open(stored) as data:
            contents.append(b"".join(data.chunks()))
    return contents


def files(archive):
    return [*archive.store.keys(), *archive.scratch.iterdir()]


def flag_kinds(archive):
    keys = [m["study_key"] for m in archive.index.find(Query(Level.STUDY, replaced=True), [])]
    return [{flag.kind for flag in flags} for flags in archive.index.flags(keys).values()]


def version_of(first, **keywords):
    return in_series_of(first, SOPInstanceUID=first.SOPInstanceUID, **keywords)


def test_an_instance_comes_back_as_sent_and_its_file_is_plain_dicom(archive):
    instance = make_instance()
    assert store(archive, instance, source="Ü" * 500).outcome is Outcome.STORED
    assert served(archive, instance) == [encoded(instance)]
    (key,) = files(archive)
    with archive.store.open(key) as file:
        assert dcmread(file).PixelData == instance.PixelData
    assert flag_kinds(archive) == [set()]


@pytest.mark.parametrize("beyond_a_block", [-2, 0, 2, 1 << 20, (2 << 20) + 2])
def test_sizes_around_the_write_block(archive, beyond_a_block):
    instance = make_instance(EncapsulatedDocument=b"")
    size = (1 << 20) - 1024 + beyond_a_block - len(encoded(instance))
    instance.EncapsulatedDocument = random.Random(6).randbytes(size)
    content = encoded(instance)
    archive.images.store([content[:7], content[7:-70_001], content[-70_001:]], ARRIVAL)
    assert served(archive, instance) == [content]


def test_the_longest_origin_fits_in_the_header(archive):
    long = "1." + "2" * 90
    instance = make_instance(SOPClassUID=long, SOPInstanceUID=long)
    arrival = Arrival(transfer_syntax=long, source="s" * 999, charset="c" * 999)
    archive.images.store([encoded(instance)], arrival)
    assert served(archive, instance) == [encoded(instance)]


def test_the_same_instance_again_is_a_no_op_even_from_many_senders(archive):
    instance = make_instance()
    with ThreadPoolExecutor(8) as pool:
        outcomes = [r.outcome for r in pool.map(lambda _: store(archive, instance), range(16))]
    assert sorted(outcomes) == [Outcome.DUPLICATE] * 15 + [Outcome.STORED]
    assert (len(files(archive)), flag_kinds(archive)) == (1, [set()])


def test_other_content_keeps_both_and_serves_the_newer(archive):
    first = make_instance(StudyDescription="Thorax")
    second = version_of(first, StudyDescription="Abdomen")
    for instance in (first, second, first):
        store(archive, instance)
    assert served(archive, first) == [encoded(second)]
    assert (len(files(archive)), flag_kinds(archive)) == (2, [{"conflict"}])
    (study,) = archive.index.find(
        Query(Level.STUDY), ["StudyDescription", "NumberOfStudyRelatedInstances"]
    )
    assert (study["StudyDescription"], study["NumberOfStudyRelatedInstances"]) == ("Abdomen", "1")


@pytest.mark.parametrize(
    ("worse", "syntax"),
    [
        ({"LossyImageCompression": "01"}, uid.ExplicitVRLittleEndian),
        ({"ImageComments": "labelled lossy"}, uid.JPEGBaseline8Bit),
        ({"PixelData": None}, uid.ExplicitVRLittleEndian),
        ({"PixelData": bytes(100)}, uid.ExplicitVRLittleEndian),
    ],
)
@pytest.mark.parametrize("better_first", [True, False])
def test_a_worse_version_never_takes_the_place_of_a_better(archive, worse, syntax, better_first):
    better = make_instance()
    arrivals = [(better, uid.ExplicitVRLittleEndian), (version_of(better, **worse), syntax)]
    for instance, label in arrivals if better_first else reversed(arrivals):
        store(archive, instance, transfer_syntax=label)
    assert served(archive, better) == [encoded(better)]
    assert len(files(archive)) == 2


def test_a_corrected_name_moves_the_image_and_keeps_the_old_study_in_view(archive):
    first = make_instance()
    store(archive, first)
    store(archive, version_of(first, PatientName="Sample^Tom", PatientID="SAMPLE-2"))
    assert [m["PatientID"] for m in archive.index.find(Query(Level.STUDY), ["PatientID"])] == [
        "SAMPLE-2"
    ]
    assert all("conflict" in kinds for kinds in flag_kinds(archive))
    assert len(flag_kinds(archive)) == 2


@pytest.mark.parametrize(
    ("first", "second", "patients"),
    [
        ({}, {"PatientName": "SAMPLE^REX^^"}, 1),
        ({}, {"PatientName": "Sample^Tom"}, 2),
        ({"PatientBirthDate": "20200101"}, {"PatientBirthDate": "20210101"}, 2),
        ({"PatientBirthDate": "20200101"}, {}, 2),
        (
            {"PatientBirthDate": "20200101", "StudyInstanceUID": "1.2"},
            {"StudyInstanceUID": "1.2"},
            1,
        ),
        ({"PatientID": ""}, {"PatientID": ""}, 2),
    ],
)
def test_an_id_is_not_an_identity(archive, first, second, patients):
    store(archive, make_instance(**first))
    store(archive, make_instance(**second))
    assert archive.index.count(Query(Level.PATIENT)) == patients
    assert all(("identity" in kinds) == (patients == 2) for kinds in flag_kinds(archive))


@pytest.mark.parametrize("reused", [UIDS[:1], UIDS[1:2], UIDS[:2], UIDS[2:], UIDS[1:]])
def test_reused_uids_mix_no_patients_and_hide_no_image(archive, reused):
    first = make_instance()
    other = {"PatientName": "Sample^Tom", "PatientID": "SAMPLE-2"}
    second = make_instance(**other, **{keyword: first.get(keyword) for keyword in reused})
    store(archive, first)
    store(archive, second)
    for instance in (first, second):
        assert served(archive, instance) == [encoded(instance)]
        assert archive.index.count(Query(Level.IMAGE, {"PatientID": instance.PatientID})) == 1
    assert {"reused-uid"} in flag_kinds(archive)


def test_odd_values_are_stored_and_flagged(archive):
    odd = {"PatientAge": b"0D", "InstanceNumber": b"1.5", "StudyDate": b"31/12/25"}
    name = {"PatientName": "Шарик".encode("cp1251")}
    instance = make_instance(SpecificCharacterSet=None, PatientID="", raw=odd | name)
    content = encoded(instance)
    assert b"1.5" in content
    store(archive, instance, charset="windows-1251")
    (match,) = archive.index.find(Query(Level.IMAGE, {"PatientName": "шар*"}), odd)
    assert [match[keyword] for keyword in odd] == ["0D", "1.5", "31/12/25"]
    assert served(archive, instance) == [content]
    assert flag_kinds(archive) == [{"identity", "odd-value", "charset"}]


def test_nameless_images_without_uids_are_not_put_together(archive):
    lacking = dict.fromkeys(("PatientName", "PatientID", *UIDS[:2]))
    receipts = [store(archive, make_instance(**lacking)) for _ in range(2)]
    assert receipts[0].study_uid != receipts[1].study_uid


def test_a_broken_transfer_leaves_nothing(archive):
    content = encoded(make_instance())

    def aborted():
        yield content[:100]
        raise ConnectionResetError

    with pytest.raises(ConnectionResetError):
        archive.images.store(aborted(), ARRIVAL)
    with pytest.raises(InvalidDataError, match="cut short"):
        archive.images.store([content[:-2]], ARRIVAL)
    assert (files(archive), archive.index.count(Query(Level.PATIENT, replaced=True))) == ([], 0)


def test_an_object_past_the_limit_is_refused_before_its_end(tmp_path):
    with Archive(load_settings(tmp_path, max_object_bytes=5000)) as archive:
        with pytest.raises(LimitError, match="max_object_bytes"):
            archive.images.store(iter(lambda: bytes(1000), None), ARRIVAL)
        assert files(archive) == []


@pytest.mark.embedded
@pytest.mark.parametrize("call", ["pwrite", "fdatasync", "fsync"])
@pytest.mark.parametrize(
    ("code", "error"), [(errno.ENOSPC, DiskFullError), (errno.EIO, StorageError)]
)
def test_a_failed_write_or_sync_is_no_success(archive, monkeypatch, call, code, error):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    store(archive, make_instance())
    instance = make_instance()
    with monkeypatch.context() as patch:
        patch.setattr(os, call, fail)
        with pytest.raises(error):
            store(archive, instance)
    assert (len(files(archive)), served(archive, instance)) == (1, [])
    assert ("disk is full" in (archive.spools.warning() or "")) == (code == errno.ENOSPC)
    assert store(archive, instance).outcome is Outcome.STORED
    assert "disk is full" not in (archive.spools.warning() or "")


@pytest.mark.embedded
def test_the_file_and_its_folder_are_synced_before_the_index_hears_of_it(archive, monkeypatch):
    store(archive, make_instance())
    steps = []

    def noting(module, name):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: steps.append(name) or real(*given))

    for module, name in (
        (os, "pwrite"),
        (os, "fdatasync"),
        (os, "fsync"),
        (ledger, "enter_object"),
    ):
        noting(module, name)
    store(archive, make_instance())
    assert list(dict.fromkeys(reversed(steps))) == ["enter_object", "fsync", "fdatasync", "pwrite"]
    with archive.database.reading() as db:
        assert db.exec_driver_sql("PRAGMA synchronous").scalar() == 2  # FULL


@pytest.mark.parametrize("offset", [5, 200, 900, 1100, -1])
def test_a_damaged_object_is_not_served_and_sending_it_again_heals_it(archive, offset):
    instance = make_instance()
    store(archive, instance)
    (key,) = files(archive)
    with archive.store.open(key) as file:
        content = bytearray(file.read())
    content[offset] ^= 1
    archive.store.write(key, bytes(content))
    with pytest.raises(DamagedObjectError, match="checksum"):
        served(archive, instance)
    assert store(archive, instance).outcome is Outcome.REPAIRED
    assert served(archive, instance) == [encoded(instance)]


def test_opening_the_folder_sweeps_dead_transfers_but_not_live_ones(archive):
    (archive.scratch / "left-behind.part").write_bytes(b"half")
    instance = make_instance()

    def interrupted_by_another_command():
        yield encoded(instance)[:100]
        with Archive(archive.settings):
            yield encoded(instance)[100:]

    archive.images.store(interrupted_by_another_command(), ARRIVAL)
    assert served(archive, instance) == [encoded(instance)]
    assert list(archive.scratch.iterdir()) == []


@pytest.mark.embedded
def test_a_command_that_starts_just_as_a_transfer_does_takes_no_file_from_it(archive, monkeypatch):
    def swept_first(descriptor):
        patch.undo()
        archive.spools.sweep()
        return try_lock(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr("filmroom.archive.spool.try_lock", swept_first)
        assert store(archive, make_instance()).outcome == "stored"
    assert len(list(archive.store.keys())) == 1
