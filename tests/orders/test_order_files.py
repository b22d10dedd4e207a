from datetime import date

import pydicom
import pytest
from support.in_process import invoke
from support.peers import SHARED, dcmtk
from support.samples import file_bytes, make_instance, store

from filmroom.cli.orders import commands
from filmroom.demo.orders import add_orders
from filmroom.workflows.orders.importing import ImportRefusedError, import_orders
from filmroom.workflows.orders.placing import change_order


@pytest.fixture
def order(archive):
    def run(*arguments, status=0):
        return invoke(commands, *arguments, "--data", archive.settings.data, status=status)

    return run


def elements(dataset):
    told = (one for one in dataset.iterall() if one.VR != "SQ" and one.value)
    return {(one.tag, str(one.value)) for one in told if one.tag > 0x00080005}


@pytest.mark.needs("dcmtk", "shared")
def test_a_dcmtk_folder_loses_nothing_in_any_form(archive, order, tmp_path):
    folder = tmp_path / "wlistdb" / "OFFIS"
    folder.mkdir(parents=True)
    (folder / "lockfile").touch()
    forms = (["+te"], ["+ti", "-F"], ["+tb"], ["+td"], ["+tb", "-F"])
    for at, dump in enumerate(sorted((SHARED / "worklist").glob("wklist*.dump"))):
        made = folder / f"{dump.stem}.wl"
        dcmtk("dump2dcm", "-q", *forms[at % 5], dump, made)
    assert order("import", folder.parent, "--json")["added"] == 10
    assert "Added 0 orders; 10 there already" in order("import", *folder.iterdir())
    by_uid = {one.study_uid: one for one in archive.orders.list()}
    for path in folder.glob("*.wl"):
        given = pydicom.dcmread(path, force=True)
        stored = by_uid[given.StudyInstanceUID]
        # Nor does an edit, though the patient was born in 1678.
        edited = change_order(archive, stored.id, {"weight": "80"}).order
        assert elements(given) <= elements(stored.dataset) < elements(edited.dataset)


def test_worklist_files_in_other_character_sets(archive):
    step = b"\x40\0\0\x01\x12\0\0\0\xfe\xff\0\xe0\x0a\0\0\0\x08\0\x60\0\2\0\0\0DX"
    bare = b"\x10\0\x10\0\4\0\0\0" + "Шура".encode("iso8859_5") + step
    declared = b"\x08\0\x05\0\x0a\0\0\0ISO_IR 144" + bare
    for content, encoding in ((declared, ""), (bare, "iso8859-5")):
        done = import_orders(archive, [("a.wl", content)], by="x", encoding=encoding)
        assert ([one.patient_name for one in archive.orders.list()], done.notes) == (["Шура"], [])
    assert "was read as cp1252" in import_orders(archive, [("a.wl", bare)], by="x").notes[0]
    bad = [("cut.wl", declared[:-3]), ("image", file_bytes(make_instance())), ("d.wl", b"(0008")]
    with pytest.raises(ImportRefusedError) as caught:
        import_orders(archive, bad, by="x")
    assert [one.split(":")[0] for one in caught.value.problems] == ["cut.wl", "image", "d.wl"]


def test_the_commands(order, tmp_path):
    added = order("add", "--patient-name", "Rex", "--date", "2 Jan 2026", "--json")
    order("cancel", added["accession"])
    assert [one["state"] for one in order("list", "--date", "20260102", "--json")] == ["cancelled"]
    assert order("list", "--open", "--json") == []
    order("remove", added["id"])
    (table := tmp_path / "a.csv").write_text("Name,Date\nBo,01/02/2026")
    assert "a.csv, line 2, column 'Date'" in order("import", table, status=1)
    assert "No such file" in order("import", tmp_path / "none", status=1)
    order("import", table, "--dates", "day-first")
    assert order("list").splitlines()[1].split()[1:4] == ["2026-02-01", "08:00", "Bo"]


def test_a_listed_patient_is_recognised_by_id_and_name_but_not_by_id_alone(archive):
    files = [("a", b'ID,Name,Date\n7,"doe, rex",2026-01-02\n7,Doe^Bo,2026-01-02')]
    import_orders(archive, files, by="x")
    store(archive, make_instance(PatientID="7", PatientName="Doe^Rex", PatientBirthDate="20200304"))
    done = import_orders(archive, files, by="x")
    patients = {(one.patient_name, one.birth_date) for one in archive.orders.list()}
    assert (done.counts["added"], patients) == (0, {("Doe^Rex", "20200304"), ("Doe^Bo", "")})
    assert "Doe, Bo counts as another patient" in done.notes[-1]


def test_the_demos_orders_do_not_pile_up(archive):
    for _ in range(2):
        add_orders(archive)
        add_orders(archive)
        (only,) = archive.orders.list()
        assert only.date == f"{date.today():%Y%m%d}"
        change_order(archive, only.id, {"date": "2024-01-01"})
