import pytest
from support import backends
from support.backups import add_film, add_images, assert_holds_all_of, everything, fill, killed
from support.correcting import BY
from support.in_process import filmroom
from support.stored import key_holding, opened, rot

from filmroom.archive.archive import Archive
from filmroom.archive.backup.migrating import migrate
from filmroom.errors import FilmroomError
from filmroom.settings import load_settings

pytestmark = [pytest.mark.needs("postgresql"), pytest.mark.embedded]


def test_it_resumes_after_kills_and_loses_nothing_that_arrives(data_folder, tmp_path):
    places = backends.new_settings()
    with opened(data_folder) as running:
        fill(running)
        backends.write_settings(data_folder, places)
        killed("migrate", "--data", data_folder, after=2, text=".dcm")
        with pytest.raises(FilmroomError, match="`filmroom migrate` has not finished"):
            Archive(load_settings(tmp_path / "node", **places))
        result = migrate(load_settings(data_folder))
        assert result.in_use and not result.finished and result.copied <= 1
        running.bin.empty([one.change.id for one in running.bin.contents()], BY)
        add_images(running, 2)
        add_film(running)
        running.audit.flush()
        before = everything(running)
    files = {path: path.read_bytes() for path in data_folder.glob("[fo]*/**/*.*")}
    killed("migrate", "--data", data_folder, after=1, text="shared-archive")
    for settings in (load_settings(data_folder), running.settings):
        with pytest.raises(FilmroomError, match=r"not finished|belongs to"):
            Archive(settings)
    assert "4 objects" in filmroom("migrate", data=data_folder).stdout
    with opened(data_folder) as shared:
        assert_holds_all_of(shared, before)
        add_images(shared, 1)
    again = migrate(load_settings(data_folder))
    assert (again.finished, again.objects, again.copied) == (True, 5, 0)
    assert {path: path.read_bytes() for path in data_folder.glob("[fo]*/**/*.*")} == files


def test_it_stops_at_damage_and_at_a_database_that_holds_data(data_folder, tmp_path):
    with opened(data_folder) as archive:
        add_images(archive, 2)
        rot(archive, key_holding(archive, b"Sample^1"))
    with pytest.raises(FilmroomError, match="set database_url"):
        migrate(archive.settings)
    with Archive(load_settings(tmp_path / "node", **(taken := backends.new_settings()))) as other:
        add_images(other, 1)
    with pytest.raises(FilmroomError, match="already holds data"):
        migrate(load_settings(data_folder, **taken))
    settings = load_settings(data_folder, **backends.new_settings())

    def try_to_open(done, total):
        with pytest.raises(FilmroomError, match="being restored or migrated"):
            opened(data_folder)

    result = migrate(settings, try_to_open)
    assert not result.finished and "Sample^1" in result.damage[0]
    assert migrate(settings, skip_damaged=True).finished
    with Archive(settings) as shared:
        assert shared.safety.damaged_count() == len(list(shared.store.keys())) == 1
