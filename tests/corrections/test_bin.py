import pytest
from support.correcting import BY, correcting, names, served, study_of
from support.samples import in_series_of, make_instance, store

from filmroom.archive import maintenance
from filmroom.archive.attributes import Level
from filmroom.archive.flags import FlagKind
from filmroom.archive.images import Outcome
from filmroom.archive.queries import Query
from filmroom.errors import ConflictError, StorageError
from filmroom.net import status
from filmroom.net.commitment import Reference, Request
from filmroom.workflows.commitment.giving import examine, owe
from filmroom.workflows.exporting import Medium
from filmroom.workflows.studies import image_key


def counts(archive):
    """At each level, replaced versions included."""
    return [archive.index.count(Query(level, replaced=True)) for level in Level]


@pytest.fixture
def samples(archive):
    first = make_instance()
    three = [first, in_series_of(first), in_series_of(first, SeriesInstanceUID="1.2.3")]
    for one in three:
        store(archive, one)
    return three


def test_each_level_is_hidden_and_comes_back(archive, samples):
    study, first = study_of(archive, samples[0]), samples[0]
    reference = Reference(first.SOPClassUID, first.SOPInstanceUID)
    job = owe(archive, Request("1.2", [reference]), "XRAY", "127.0.0.1")
    image = archive.bin.put(study, BY, image=image_key(served(archive, first)))
    assert counts(archive) == [1, 1, 2, 2]
    assert examine(archive, job) == {reference: status.NO_SUCH_SOP_INSTANCE}
    archive.bin.put(study, BY, series_uid="1.2.3")
    assert counts(archive) == [1, 1, 1, 1]
    whole = archive.bin.put(study, BY)
    maintenance.reindex(archive)
    assert counts(archive) == [0, 0, 0, 0] and names(archive) == []
    correcting(archive).undo(whole.id)
    assert counts(archive) == [1, 1, 1, 1]
    correcting(archive).undo(image.id)
    assert examine(archive, job) == {reference: status.SUCCESS}


def test_what_a_device_sends_again_is_never_swallowed(archive, samples):
    archive.bin.put(study_of(archive, samples[0]), BY)
    receipt = store(archive, samples[0])
    assert (receipt.outcome, receipt.flags[0].kind) == (Outcome.STORED, FlagKind.RETURNED)
    store(
        archive,
        in_series_of(samples[1], SOPInstanceUID=samples[1].SOPInstanceUID, InstanceNumber=9),
    )
    for _ in range(2):
        assert counts(archive) == [1, 1, 1, 2] and archive.bin.contents()[0].count == 2
        assert {case.kind for case in archive.review.cases()} == {
            FlagKind.RETURNED,
            FlagKind.CONFLICT,
        }
        maintenance.reindex(archive)


def test_an_emptying_that_stops_midway_is_neither_damage_nor_undone(archive, samples, monkeypatch):
    deletion = archive.bin.put(study_of(archive, samples[0]), BY)
    key = next(archive.store.keys())
    with archive.store.open(key) as file:
        content = file.read()
    with monkeypatch.context() as patch, pytest.raises(StorageError):
        patch.setattr(archive.store, "discard", lambda key: open("/"))  # noqa: PTH123, SIM115
        archive.bin.empty([deletion.id], BY)
    assert len(list(archive.store.keys())) == 3 and not maintenance.has_lost_its_index(archive)
    assert maintenance.verify(archive) == maintenance.Verified()
    assert maintenance.reindex(archive) == maintenance.Findings()
    assert list(archive.store.keys()) == []
    archive.store.write(key, content)
    maintenance.reindex(archive)
    assert counts(archive) == [0, 0, 0, 0]
    with pytest.raises(ConflictError, match="cannot be undone"):
        correcting(archive).undo(deletion.id)
    assert store(archive, samples[0]).outcome is Outcome.STORED and counts(archive) == [1, 1, 1, 1]


@pytest.mark.parametrize("check", [maintenance.verify, maintenance.reindex])
def test_the_bin_may_be_emptied_during_a_check(archive, samples, check):
    deletion = archive.bin.put(study_of(archive, samples[0]), BY)
    findings = check(
        archive, lambda done, total: done == 1 and archive.bin.empty([deletion.id], BY)
    )
    assert (findings.damage, findings.unlisted, counts(archive)) == ([], [], [0, 0, 0, 0])


def test_the_bin_may_be_emptied_during_an_export(archive, samples, tmp_path):
    def progress(done, total):
        if done == 1:
            deletion = archive.bin.put(study, BY, series_uid="1.2.3")
            if erases:
                archive.bin.empty([deletion.id], BY)

    study = study_of(archive, samples[0])
    for erases in (False, True):
        store(archive, samples[2])
        medium = Medium(archive, archive.index.instances(Query(Level.IMAGE)), progress)
        medium.write(folder := tmp_path / str(erases))
        assert len(list(folder.rglob("I0*"))) == 2
        assert samples[2].SOPInstanceUID in (folder / "MISSING.TXT").read_text()


def test_only_what_the_admin_saw_is_erased(archive, samples):
    study = study_of(archive, samples[0])
    seen = archive.bin.put(study, BY, series_uid="1.2.3")
    later = archive.bin.put(study, BY)
    assert archive.bin.empty([seen.id], BY) == 1
    correcting(archive).undo(later.id)
    with pytest.raises(ConflictError, match="changed meanwhile"):
        archive.bin.empty([later.id], BY)
    assert counts(archive) == [1, 1, 1, 2]
