from importlib import import_module
from pkgutil import iter_modules

import pytest
from alembic.autogenerate import compare_metadata
from alembic.command import upgrade
from alembic.config import Config
from alembic.migration import MigrationContext
from sqlalchemy import create_engine
from support.samples import in_series_of, make_instance, store
from support.stored import content_of

import filmroom.archive
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import BY_KEYWORD, Level
from filmroom.archive.devices import Device
from filmroom.archive.maintenance import has_lost_its_index, reindex, verify
from filmroom.archive.postgres_dialect import OTHER_INDEXES
from filmroom.archive.queries import Query
from filmroom.archive.schema import TRIGRAMS, metadata
from filmroom.errors import StorageError
from filmroom.settings import load_settings

pytestmark = pytest.mark.both_backends


def fill(archive):
    first = make_instance()
    store(archive, first)
    store(archive, in_series_of(first, SOPInstanceUID=first.SOPInstanceUID, ViewPosition="VD"))
    store(archive, make_instance(PatientName="Sample^Tom"))
    cyrillic = make_instance(
        SpecificCharacterSet=None, raw={"PatientName": b"\xd8\xe0\xf0\xe8\xea"}
    )
    store(archive, cyrillic, charset="cp1251")


def everything(archive):
    query = Query(Level.IMAGE, replaced=True)
    matches = list(archive.index.find(query, BY_KEYWORD))
    flags = archive.index.flags([match["study_key"] for match in matches])
    return matches, flags, archive.index.instances(query)


def contents(archive):
    """Of the served objects, by key."""
    served = archive.index.instances(Query(Level.IMAGE))
    return {instance.key: content_of(archive, instance.key) for instance in served}


def test_reindex_changes_nothing_in_a_sound_archive(archive):
    fill(archive)
    before = everything(archive)
    assert reindex(archive).sound == verify(archive).sound == 4
    assert everything(archive) == before


def test_the_objects_alone_rebuild_the_index(archive, tmp_path):
    fill(archive)
    with Archive(load_settings(tmp_path / "rescued")) as rescued:
        for key in archive.store.keys():  # noqa: SIM118
            with archive.store.open(key) as file:
                rescued.store.write(key, file)
        assert has_lost_its_index(rescued)
        assert len(verify(rescued).unlisted) == 4
        reindex(rescued)
        assert everything(rescued) == everything(archive)
        assert not has_lost_its_index(rescued)


@pytest.mark.parametrize("harm", ["missing", "shorter", "longer", "swapped"])
def test_damage_is_named_and_reindex_does_not_hide_it(archive, harm):
    fill(archive)
    (key, content), (_, other), _ = contents(archive).items()
    archive.store.discard(key)
    if harm != "missing":
        harmed = {"shorter": content[:-1], "longer": content + b"\0", "swapped": other}
        archive.store.write(key, harmed[harm])
    for check in (verify, reindex, verify):
        findings = check(archive)
        assert (findings.sound, len(findings.damage)) == (3, 1)
        assert key in findings.damage[0]
    assert "Sample^Rex" in findings.damage[0]
    archive.store.write(key, content)
    assert (verify(archive).damage, archive.index.count(Query(Level.IMAGE))) == ([], 3)


def test_reindex_finds_a_moved_file(archive):
    fill(archive)
    key, content = contents(archive).popitem()
    archive.store.write("moved.dcm", content)
    archive.store.discard(key)
    assert reindex(archive).damage == verify(archive).damage == []
    assert archive.index.count(Query(Level.IMAGE)) == 3


def test_what_arrives_during_a_reindex_is_kept(archive):
    fill(archive)
    reindex(archive, lambda done, total: store(archive, make_instance()))
    assert archive.index.count(Query(Level.IMAGE)) == 3 + 4


def test_reindex_applies_a_fallback_character_set_that_was_set_later(archive):
    raw = {"PatientName": "Łatka".encode("cp1250")}
    store(archive, make_instance(SpecificCharacterSet=None, raw=raw), source="XRAY@127.0.0.2")
    archive.devices.save(Device(name="X-ray", ae_title="XRAY", host="127.0.0.2", charset="cp1250"))
    reindex(archive)
    found = archive.index.find(Query(Level.PATIENT), ["PatientName"])
    assert [one["PatientName"] for one in found] == ["Łatka"]


def test_the_migrations_build_the_schema(archive):
    for module in iter_modules(filmroom.archive.__path__):  # each part declares its own tables
        import_module(f"filmroom.archive.{module.name}")
    with archive.database.reading() as db:
        own = {"pairing", *OTHER_INDEXES} if archive.node else set()  # to PostgreSQL
        options = {
            "include_object": lambda _, name, *rest: (
                name not in own and not (name or "").startswith(TRIGRAMS)
            )
        }
        assert compare_metadata(MigrationContext.configure(db, opts=options), metadata) == []


def test_a_newer_index_is_left_alone(archive):
    with archive.database.writing() as db:
        db.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(StorageError, match="newer Filmroom"):
        Archive(archive.settings)


@pytest.mark.embedded
def test_a_folder_from_the_first_schema_is_upgraded_whole(tmp_path):
    config = Config()
    config.set_main_option("script_location", "filmroom.archive:migrations")
    with create_engine(f"sqlite:///{tmp_path}/index.sqlite").begin() as connection:
        config.attributes["connection"] = connection
        upgrade(config, "0001")
        connection.exec_driver_sql(
            "INSERT INTO devices (name, ae_title, host, approved, charset) "
            "VALUES ('A', 'A', 'a', 1, '')"
        )
    with Archive(load_settings(tmp_path)) as archive:
        assert [device.name for device in archive.devices.all()] == ["A"]
        assert "Thorax" in [template.name for template in archive.stationery.templates()]
