import io
import random
import re
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from filmroom.tabular.dates import DateOrder, Dates, read_time
from filmroom.workflows.orders.importing import ImportRefusedError, import_orders
from filmroom.workflows.orders.placing import as_typed

TABLE = """Patient ID,Name,Species,Owner,DOB,Sex,Weight,Exam,Date,Time
007,Zoé,dog,Müller García,2019-04-03,FS,12.5,Thorax,2026-01-02,09:30
"""
ZOE = {
    "patient_id": "007",
    "patient_name": "Zoé",
    "species": "Canis lupus familiaris",
    "owner": "Müller García",
    "birth_date": "2019-04-03",
    "sex": "F",
    "neutered": "ALTERED",
    "weight": "12.5",
    "procedure": "Thorax",
    "date": "2026-01-02",
    "time": "09:30",
}


@pytest.fixture
def load(archive):
    """Returns the orders, and leaves the archive empty."""

    def run(content, **options):
        content = content.encode() if isinstance(content, str) else content
        run.notes = "\n".join(import_orders(archive, [("t", content)], by="x", **options).notes)
        orders = sorted(archive.orders.list(), key=lambda order: order.id)
        for order in orders:
            archive.orders.remove(order.id)
        return list(map(as_typed, orders))

    return run


def refusal(load, content, **options):
    with pytest.raises(ImportRefusedError) as caught:
        load(content, **options)
    return "\n".join(caught.value.problems)


def workbook(change=lambda book: None, **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(file)
    return file.getvalue()


def test_every_way_to_save_a_table_gives_the_same_order(load):
    semicolons = TABLE.replace(",", ";").replace("12.5", "12,5")
    forms = [
        *(TABLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(TABLE.replace(",", separator) for separator in ("\t", "|", " , ")),
        *(TABLE.replace("\n", end) for end in ("\r\n", "\r", ",,\n,,,\n\n")),
        semicolons,
        "sep=;\r\n" + semicolons,
        "Appointments, by date, name, and vet\nPatient;all\n\n" + semicolons + "Total;1\nPage 1\n",
        TABLE.replace("007", '="007"').replace("Thorax", '"Thorax" '),
        TABLE.replace("Patient ID,Name", "PATIENT_NO,Patient's name").replace("Owner", "Client"),
        TABLE.replace("DOB", "PatientBirthDate").replace("Date,Time", "Appt. date,Start time"),
        TABLE.replace("Weight", "Weight (g)").replace("12.5", "12500"),
        TABLE.replace("12.5", "1.25E+01").replace("FS", "Female (spayed)"),
        TABLE.replace("Date,Time", "When").replace("2026-01-02,09:30", "2 Jan 2026 9:30 AM"),
        TABLE + TABLE,
        TABLE.replace("Date,Time", "Appointment date,Time,Order date").replace(
            ":30", ":30,2025-12-01"
        ),
    ]
    for form in forms:
        (order,) = load(form)
        assert ZOE.items() <= order.items(), form


def test_a_code_page_is_never_assumed_in_silence(load):
    load(TABLE.encode("cp1252"))
    assert "read as windows-1252: Zoé, Müller" in load.notes
    for name, encoding in (
        *(("Dvořák", "windows-1250"), ("Michał", "windows-1250"), ("Шарик", "windows-1251")),
        *(("Yılmaz Şen", "windows-1254"), ("Müller", "cp850"), ("Jörg", "macintosh")),
        ("山田", "cp932"),
    ):
        content = f"Name,ID\n{name},1".encode(encoding)
        assert f"{name} in {encoding}" in refusal(load, content)
        assert load(content, encoding=encoding)[0]["patient_name"] == name
    assert "not an encoding" in refusal(load, TABLE, encoding="zip")


def test_names_in_parts_and_what_is_left_out(load):
    (person,) = load('Surname,First name,Notes,Fee\nDoe,Jane,"one\ntwo",3')
    assert (person["patient_name"], person["comments"]) == ("Doe^Jane", "one\ntwo")
    assert "columns that were not read: Fee" in load.notes
    (pet,) = load("Pet,Species,Last name,First name,Status\nRex,dog,Doe,Jo,\nBo,cat,,,Cancelled")
    assert (pet["patient_name"], pet["owner"]) == ("Rex", "Doe^Jo")
    assert "line 3: left out, as its status is Cancelled" in load.notes
    assert len(load("Name,Exam,Date\nPage,Hip,2026-01-02\nTotal,Hip,2026-01-02")) == 2


def test_which_number_is_the_day(load):
    def days(*texts, **options):
        rows = "".join(f"\nRex {at},{text}" for at, text in enumerate(texts))
        return [order["date"] for order in load("Name,Date" + rows, **options)]

    assert days("01/02/2026", "13/02/2026")[0] == "2026-02-01"
    assert days("01/02/2026", "02/13/2026")[0] == "2026-01-02"
    assert days("01.02.26", dates=DateOrder.DAY_FIRST) == ["2026-02-01"]
    assert days("02/02/2026") == ["2026-02-02"]
    for texts, options, message in (
        (["01/02/2026", "2026-02-13"], {}, r"1 February 2026 \(day-first\) or 2 January 2026"),
        (["13/02/2026", "02/13/2026"], {}, "as in 13/02/2026 and 02/13/2026"),
        (["13/02/2026"], {"dates": DateOrder.MONTH_FIRST}, "not a month-first date"),
    ):
        with pytest.raises(ImportRefusedError) as caught:
            days(*texts, **options)
        assert re.search(message, caught.value.problems[0])


def test_any_day_in_any_spelling_is_read_right_or_refused():
    chance = random.Random(6)
    certain = (
        *("%Y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%d %B %Y", "%b %d, %Y", "%d-%b-%y", "%A, %d %b %Y"),
        *("%Y-%m-%dT%H:%M:%S", "%Y%m%d%H%M%S", "%B %d %Y at %I:%M %p", "%Y%m%d %H%M"),
    )
    for _ in range(60):
        moment = datetime(2001, 1, 1) + timedelta(minutes=chance.randrange(13_000_000))
        for form in certain:
            clock = moment.time() if "%M" in form else None
            assert Dates().read(moment.strftime(form)) == (moment.date(), clock), form
        for form in ("%d.%m.%Y", "%m/%d/%Y %H:%M", "%d/%m/%y", "%m-%d-%y", "%y.%m.%d"):
            try:
                day = Dates().read(moment.strftime(form))[0]
            except ValueError as error:
                day = moment.date() if "ambiguous" in str(error) else None
            assert day == moment.date(), form
    assert Dates().read("3. März 2026")[0] == Dates().read("March 3rd, 2026")[0] == date(2026, 3, 3)
    assert Dates(past=True).read("31 Dec 99")[0] == date(1999, 12, 31)
    times = {"12:05 am": time(0, 5), "2 PM": time(14), "930": time(9, 30), "0.375": time(9)}
    assert {text: read_time(text) for text in times} == times


def test_every_bad_row_of_every_file_is_named_and_nothing_is_imported(archive):
    rows = (
        "Good,2026-01-02,3,",
        "Bo\\b,2026-02-30,3,",
        f'{"x" * 65},2026-01-02,"1,234","two\nlines"',
        "Esc\x1b,,3,",
        "Doe, Jane,2026-01-02,3,late",
        "Alone",
        ",2026-01-02,3,",
    )
    files = [("a", TABLE), ("b", "\n".join(("Name,Date,Weight,Notes", *rows))), ("c", "")]
    with pytest.raises(ImportRefusedError) as caught:
        import_orders(archive, [(name, text.encode()) for name, text in files], by="x")
    expected = (
        *("b, line 3, column 'Name': 'Bo\\\\b': DICOM", "line 3, column 'Date': '2026-02-30'"),
        *("allows it 64 characters", "line 4, column 'Weight': '1,234': it is ambiguous"),
        *("line 6, column 'Name'", "line 6, column 'Date': it is empty"),
        *("line 7: it has more values", "line 8: 'Alone'", "line 9, column 'Name'", "c: the file"),
    )
    problems = caught.value.problems
    assert [part for part in expected if not any(part in one for one in problems)] == []
    assert (len(problems), archive.orders.list()) == (len(expected), [])


def test_a_workbook_as_excel_keeps_it(load):
    def change(book):
        book["Orders"]["B4"].number_format = "000"
        book["Old"].sheet_state = "hidden"

    header, row = (line.split(",") for line in TABLE.splitlines())
    row[0], row[4], row[6], row[8], row[9] = 7, datetime(2019, 4, 3), 12.5, 46024, time(9, 30)
    other = [12345.0, "Bo", "cat", None, None, None, 1.234, "Hip", datetime(2026, 1, 2, 14)]
    content = workbook(
        change,
        About=[["An export"]],
        Orders=[["Monday"], [], [None, *header], [None, *row], [], [None, *other]],
        Patients=[["Name", "Owner"], ["Rex", "Doe"]],
        Old=[header, other],
    )
    zoe, bo = load(content)
    assert ZOE.items() <= zoe.items()
    assert (bo["patient_id"], bo["weight"], bo["time"]) == ("12345", "1.234", "14:00")
    assert all(f"sheet '{name}'" in load.notes for name in ("About", "Patients", "Old"))


def test_files_that_cannot_be_read_say_why(load):
    def zipped(name, content):
        with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as z:
            z.writestr(name, content)
        return file.getvalue()

    for content, message in (
        (workbook(A=[["Name", "ID"], ["Rex", "=1+1"]]), "row 2, column 'ID': '=1+1': its formula"),
        (workbook(A=[["Name", "ID"], ["Rex", "#REF!"]]), "shows an error"),
        (workbook(A=[["Name"]])[:900], "damaged"),
        (zipped("xl/sharedStrings.xml", bytes(65 << 20)), "unpacks to more than"),
        (zipped("content.xml", ""), ".ods"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), ".xls"),
        ('Name,ID\n"Rex,1\nBo,2', "line 2 has a quotation mark"),
        ("Name,Chip\nRex,9.85112E+14", "has rounded"),
        ("Name,DOB,Born\nRex,,", "mean the same"),
        ("Rex,dog", "no row has a heading"),
    ):
        assert message in refusal(load, content)


def test_damaged_tables_are_read_or_refused(load):
    chance = random.Random(6)
    outcomes = set()
    for _ in range(150):
        content = bytearray(TABLE.encode())
        for _ in range(chance.randint(1, 3)):
            content[chance.randrange(len(content))] = chance.choice(b'\0\n",;/.:-09TZ \xff')
        try:
            outcomes.add(bool(load(bytes(content))))
        except ImportRefusedError:
            outcomes.add("refused")
    assert outcomes >= {True, "refused"}


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("Pet,Weight (lbs.)", "Rex,22", {"weight": "9.97903"}),
        ("Pet,WeightLbs", "Rex,22", {"weight": "9.97903"}),
        ("Pet,Weight,Weight unit", "Rex,22,LB", {"weight": "9.97903"}),
        ("Pet,Weight (grams)", "Rex,90", {"weight": "0.09"}),
        ("Name (owner),Name (pet)", "Doe,Rex", {"patient_name": "Rex", "owner": "Doe"}),
        ("Pet,Owner (phone),Time (min)", "Rex,555,45", {"owner": ""}),
        ("Appointment ID,Patient ID,Pet", "900,7,Rex", {"patient_id": "7"}),
        ("Name,Vorname", "Doe,Jane", {"patient_name": "Doe^Jane"}),
        ("Name,Surname", "Jane,Doe", {"patient_name": "Doe^Jane"}),
        ("Name,Surname", "Jane Doe,Doe", {"patient_name": "Jane Doe"}),
        ("Pet,Last name", "Rex,Doe", {"patient_name": "Rex", "owner": "Doe"}),
        ("Pet,Exam,Body part,Side", "Rex,X-ray,Hip,left", {"procedure": "X-ray, Hip, left"}),
        ("Pet,Exam,Body part,Side", "Rex,Left hip,Hip,n/a", {"procedure": "Left hip"}),
        ("Pet,Exam,Views", f"Rex,{'x' * 60},lateral", {"comments": "lateral"}),
        ("Pet,Date,Start", "Rex,2026-01-02,9:30", {"date": "2026-01-02", "time": "09:30"}),
        ("Pet,Start time", "Rex,2026-01-02 09:30", {"date": "2026-01-02", "time": "09:30"}),
        ("Pet,Order date,Time", "Rex,2025-12-01,2026-01-02 09:30", {"date": "2026-01-02"}),
        ("Pet,Day,Date", "Rex,Friday,2026-01-02", {"date": "2026-01-02"}),
        ("Pet,scheduled_start", "Rex,2026-01-02T09:30", {"date": "2026-01-02"}),
        ("Pet,Date of exam (MM/DD/YYYY)", "Rex,01/02/2026", {"date": "2026-01-02"}),
        ("Pet,Date (birth)", "Rex,2020-01-02", {"birth_date": "2020-01-02"}),
        ("Pet,Date,Last visit", "Rex,,2020-01-02", {"date": str(date.today())}),
    ],
)
def test_what_headings_mean(load, header, row, expected):
    (order,) = load(f"{header}\n{row}")
    assert expected.items() <= order.items()


def test_an_unknown_unit_or_date_column_is_not_passed_over(load):
    assert "'9 st'" in refusal(load, "Name,Weight (st)\nDoe,9")
    assert "'Due' holds dates" in refusal(load, "Name,Due\nRex,02/01/2026")


def test_a_word_for_no_id_is_not_an_id(load):
    one, other = load("ID,Pet,Owner,Chip\nN/A,Max,Doe,NULL\nN/A,Max,Roe,-")
    assert one["patient_id"] != other["patient_id"]
    assert one["microchip"] == other["microchip"] == ""


def test_rows_that_differ_in_any_column_are_two_orders(archive):
    files = [("a", b"Pet,Exam,Leg\nRex,Paw,fore\nRex,Paw,hind\nRex,Paw,fore")]
    first, second = (import_orders(archive, files, by="x") for _ in range(2))
    assert (first.counts["added"], second.counts["added"]) == (2, 0)
    assert "line 4: left out, as it repeats line 2" in "".join(first.notes)


def test_a_second_procedure_of_a_visit_does_not_replace_the_first(archive):
    def send(*rows):
        table = "\n".join(("Accession,Pet,Exam,Time", *rows)).encode()
        return import_orders(archive, [("a", table)], by="x")

    send("A1,Rex,Thorax,9:00")
    assert "also has an earlier order: Thorax for Rex" in send("A1,Rex,Hip,9:30").notes[-1]
    archive.orders.complete(2, by="x")
    send("A1,REX,Thorax,10:00", "A1,Rex,Paw,11:00")
    assert [(one.id, one.description, one.time, one.state) for one in archive.orders.list()] == [
        (2, "Hip", "093000", "completed"),
        (1, "Thorax", "100000", "scheduled"),
        (3, "Paw", "110000", "scheduled"),
    ]
