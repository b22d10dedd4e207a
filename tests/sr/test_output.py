import csv
from html.parser import HTMLParser
from io import BytesIO, StringIO

import pytest
from PIL import Image
from pydicom import uid
from pypdf import PdfReader
from sr.made import (
    FINDING,
    FINDINGS,
    IMAGE,
    LENGTH,
    MASS,
    ON_IMAGE,
    SIGNED,
    drawn,
    each_shared_report,
    report_of,
)

from filmroom import sr
from filmroom.errors import FilmroomError
from filmroom.sr import (
    Code,
    Figure,
    Item,
    Link,
    Measurement,
    Quantity,
    Region,
    Relationship,
    ValueType,
)
from filmroom.sr.output.pdf.plate import outline
from filmroom.sr.output.wording import quantity_text

MARKUP = '<script>alert(1)</script><img src="x"/> &amp; <b>a</b>'
LINE = Measurement(
    "Femur", ON_IMAGE, "POLYLINE", [(4, 2), (12, 8)], [Figure(LENGTH, "41.5", "mm")], method="Ball"
)


def marked_up():
    name = Code("1", "DCM", MARKUP)
    return report_of(
        Item(name, children=[Item(name, MARKUP), Item(name, name)]),
        Item(name, sr.Table([[MARKUP, Quantity(1, name)]], [name, name])),
        Item(FINDING, "So", [Item(None, Link("1.1.1"))]),
        Measurement(MARKUP, ON_IMAGE, "POINT", [(1, 1)], text=MARKUP).to_item(),
        attributes={"PatientName": MARKUP},
        verification=sr.Verification(MARKUP, MARKUP),
        sop_class=uid.ExtensibleSRStorage,
    )


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def pages_of(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(BytesIO(pdf.content)).pages]


def grey(_reference):
    return Image.new("L", (200, 100), 90), IMAGE.Rows, IMAGE.Columns


def test_text_stays_text_in_html():
    page = Page(sr.render_html(marked_up(), fragment=True))
    assert not {tag for tag, _ in page.tags} & {"script", "img", "b", "style"}
    assert {key for _, attributes in page.tags for key in attributes} <= {
        "class",
        "id",
        "href",
        "dir",
    }
    assert page.text.count(MARKUP) >= 12


def test_html_links_references_to_targets_and_images_to_where_the_caller_says():
    report = report_of(drawn(), Item(FINDING, "So", [Item(None, Link("1.1"))]))

    def link(position, item):
        return f'/view?at={position}&q="' if isinstance(item.value, Region) else None

    tags = Page(sr.render_html(report, link=link)).tags
    assert [given["href"] for tag, given in tags if tag == "a"] == ['/view?at=1.1&q="', "#sr-1-1"]
    assert "sr-1-1" in [given.get("id") for _, given in tags]


def test_text_cannot_steer_a_terminal_or_pass_for_an_item():
    report = report_of(Item(FINDING, "a\x1b[2J\u202e\n  1.2 contains NUM Dose: 9"), strict=False)
    assert sr.render_text(report).splitlines()[-2:] == [
        "  1.1 contains TEXT Finding: a\\x1b[2J\\u202e",
        "    |   1.2 contains NUM Dose: 9",
    ]


@pytest.mark.parametrize(
    ("value", "unit", "shown"),
    [
        ("1.10", "cm", "1.10 cm"),
        (100 / 3, "mm2", "33.3333 mm²"),
        (123456789.123, "1", "123456789"),
        (-1e-9 / 3, "mGy", "-3.33333e-10 mGy"),
        ("12345678901234", "Bq", "12345678901234 Bq"),
        (5, "{pixels}", "5 pixels"),
        (90, "deg", "90°"),
    ],
)
def test_numbers_in_words(value, unit, shown):
    assert quantity_text(Quantity(value, unit)) == shown


def rows_of(report):
    return list(csv.DictReader(StringIO(sr.render_csv(report))))


def test_csv_gives_each_number_its_unit_and_the_context_that_holds_for_it():
    side = Code("272741003", "SCT", "Laterality")
    left = Item(side, Code("7771000", "SCT", "Left"), relationship=Relationship.HAS_CONCEPT_MOD)
    second_opinion = [
        left,
        *sr.Observer("Other^Olga").items(),
        Item(LENGTH, Quantity("1.10", "cm")),
    ]
    table = sr.Table([["Kidney", Quantity(62, "mm")]], [FINDING, LENGTH])
    report = report_of(
        Item(FINDING, MASS, second_opinion),
        LINE.to_item(),
        Item(FINDINGS, table),
        observer=sr.Observer("Vet^Vera"),
        sop_class=uid.ExtensibleSRStorage,
    )
    mass, line, cell = rows_of(report)
    assert (mass["value"], mass["unit"], mass["observer"]) == ("1.10", "cm", "Other, Olga")
    assert mass["section"].endswith("Finding: Mass") and "Laterality: Left" in mass["context"]
    assert (line["value"], line["observer"], line["tracking_uid"]) == (
        "41.5",
        "Vet, Vera",
        LINE.uid,
    )
    assert line["image"] == IMAGE.SOPInstanceUID and "Ball" in line["context"]
    assert "Left" not in line["context"] and not cell["tracking_uid"]
    assert (cell["name"], cell["value"]) == ("Length", "62") and "Kidney" in cell["section"]


def test_dates_are_in_words_for_readers_and_iso_for_spreadsheets():
    context = {"relationship": Relationship.HAS_OBS_CONTEXT}
    began = Item(
        Code("111526", "DCM", "DateTime Started"),
        "202603020905",
        value_type=ValueType.DATETIME,
        **context,
    )
    seen = Item(
        Code("111060", "DCM", "Study Date"), "20260301", value_type=ValueType.DATE, **context
    )
    header = {"PatientBirthDate": "20200131", "StudyDate": "20260304", "StudyTime": "1015"}
    report = report_of(began, seen, Item(LENGTH, Quantity(1, "mm")), attributes=header)
    (pdf,) = pages_of(sr.render_pdf(report))
    for text in (sr.render_html(report), sr.render_text(report), pdf):
        for day in ("31 Jan 2020", "4 Mar 2026, 10:15", "2 Mar 2026, 09:05", "1 Mar 2026"):
            assert day in text
    (row,) = rows_of(report)
    assert row["study_date"] == "2026-03-04"
    assert "2026-03-02 09:05" in row["context"] and "2026-03-01" in row["context"]


def test_the_slices_under_a_volume_are_technical_and_a_key_image_is_not():
    names = [Code("121233", "DCM", "Source image for segmentation"), Code("1", "99X", "Key image")]
    lines = sr.render_html(report_of(*(Item(name, ON_IMAGE) for name in names))).splitlines()
    items = [line for line in lines if line.startswith("<li")]
    assert ["sr-technical" in item for item in items] == [True, False]


def test_a_key_image_is_called_that():
    best = Item(Code("121080", "DCM", "Best illustration of finding"), ON_IMAGE)
    report = report_of(Item(FINDING, "A fissure.", [best]))
    for text in (sr.render_html(report), pages_of(sr.render_pdf(report))[0]):
        assert "Key image:" in text and "Inferred from" not in text
    assert "Best illustration of finding" in sr.render_text(report)


def test_csv_runs_no_formula_and_keeps_negative_numbers():
    names = ["=1+1", "+1", "-1+A1", "@SUM(A1)", "a;=1"]
    rows = rows_of(
        report_of(*(Item(Code("1", "DCM", name), Quantity("-4.5", "mm")) for name in names))
    )
    assert [row["name"] for row in rows] == ["'=1+1", "'+1", "'-1+A1", "'@SUM(A1)", "a;'=1"]
    assert {row["value"] for row in rows} == {"-4.5"}


@pytest.mark.needs("shared")
@each_shared_report
def test_every_shared_report_keeps_its_words_and_numbers_in_each_format(path):
    report = sr.read_report(path)
    items = [item for _, item in report.root.walk()]
    numbers = [item.value.value for item in items if item.value_type == "NUM"]
    assert [row["value"] for row in rows_of(report)] == numbers
    words = {word for item in items if item.value_type == "TEXT" for word in item.value.split()}
    pdf = sr.render_pdf(report)
    assert pdf.unprintable == ()
    for text in (
        " ".join(pages_of(pdf)),
        Page(sr.render_html(report)).text,
        sr.render_text(report),
    ):
        assert [word for word in (*words, *numbers) if word not in text] == []


def test_pdf_has_what_an_owner_needs():
    logo = BytesIO()
    Image.new("RGBA", (40, 20), "blue").save(logo, "PNG")
    letterhead = sr.Letterhead("Hillside Vets", ["12 Mill Lane"], logo.getvalue())
    words = "Łódź Перелом Κάταγμα Tiếng ≤ 3 µm"
    findings = Item(FINDINGS, children=[Item(FINDING, words.replace("ó", "o\u0301"))])
    report = report_of(findings, LINE.to_item(), verification=SIGNED)
    pdf = sr.render_pdf(report, letterhead=letterhead, pictures=grey)
    (text,) = pages_of(pdf)
    for wanted in (
        *("Hillside Vets", "12 Mill Lane", "Šimek, Βέλλα", "Dog", "Beagle", "Owner Иванова, Ольга"),
        *(words, "1: 41.5 mm", "Length 41.5 mm", "Ball", "Signed by Vet, Vera", "Page 1 of 1"),
    ):
        assert wanted in text
    assert not any(word in text for word in ("UNSIGNED", "Amendment", "CONTAINS", LINE.uid))
    assert (pdf.unprintable, pdf.missing_images) == ((), ())
    assert len(PdfReader(BytesIO(pdf.content)).pages[0].images) == 2


def test_every_page_of_a_draft_amendment_says_so():
    long = Item(FINDING, "word " * 3000 + "\n" + "x" * 5000 + " end")
    pages = pages_of(sr.render_pdf(report_of(long, complete=False, predecessors=[report_of()])))
    assert len(pages) > 2 and " ".join(pages).count("word") == 3000
    for number, text in enumerate(pages, 1):
        assert "UNSIGNED DRAFT" in text and "Amendment" in text and "Šimek" in text
        assert f"Page {number} of {len(pages)}" in text


def test_pdf_marks_and_returns_what_it_lacks():
    report = report_of(Item(FINDING, "骨 א x\u0323\u0301"), Item(None, ON_IMAGE))
    pdf = sr.render_pdf(report, letterhead=sr.Letterhead("ب"))
    assert set(pdf.unprintable) == {"骨", "א", "\u0323", "\u0301", "ب"}
    assert pdf.missing_images == (ON_IMAGE,)
    (text,) = pages_of(pdf)
    assert "[U+9AA8] [U+05D0]" in text and "5 characters" in text and "not included" in text


def test_text_stays_text_in_a_pdf():
    pdf = sr.render_pdf(marked_up(), letterhead=sr.Letterhead(MARKUP, [MARKUP]), pictures=grey)
    assert "".join(pages_of(pdf)).replace(" ", "").count(MARKUP.replace(" ", "")) >= 15


def test_a_line_is_drawn_where_it_was_measured_whatever_the_pictures_size():
    pdf = sr.render_pdf(report_of(LINE.to_item()), pictures=grey)
    operations = PdfReader(BytesIO(pdf.content)).pages[0].get_contents().operations
    at = max(n for n, (_, operator) in enumerate(operations) if operator == b"W*")
    _, _, width, height = map(float, operations[at - 1][0])
    start, end = [(float(x), float(y)) for (x, y), _ in
                  [one for one in operations[at:] if one[1] in (b"m", b"l")][:2]]  # fmt: skip
    assert width / height == pytest.approx(2)
    assert start == pytest.approx((width * 4 / 16, height * 14 / 16), abs=0.01)
    assert end == pytest.approx((width * 12 / 16, height * 8 / 16), abs=0.01)


def test_a_turned_ellipse_passes_through_the_ends_of_its_axes():
    ends = [(0, 0), (8, 8), (5, 3), (3, 5)]
    points = {(round(x, 6), round(y, 6)) for x, y in outline(Region("ELLIPSE", ends))}
    assert points >= set(ends)


def test_a_table_heading_taller_than_a_page_is_still_printed():
    table = sr.Table([["last"]], [Code("1", "DCM", "word " * 2000)])
    text = " ".join(pages_of(sr.render_pdf(report_of(Item(FINDINGS, table), strict=False))))
    assert text.count("word") == 2000 and "last" in text


def test_a_logo_that_is_no_picture_is_refused():
    with pytest.raises(FilmroomError, match="logo"):
        sr.Letterhead("A", logo=b"<svg/>")
