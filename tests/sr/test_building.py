from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from pydicom import Dataset, dcmread, uid
from sr.made import (
    ECG,
    FINDING,
    FINDINGS,
    IMAGE,
    LENGTH,
    MASS,
    ON_IMAGE,
    REPORTS,
    SIGNED,
    TITLE,
    drawn,
    elements,
    report_of,
    saved,
)
from support.manual import examples
from support.samples import in_series_of, make_instance

from filmroom import sr
from filmroom.dicom.codes import InvalidCodeError
from filmroom.sr import Code, Item, Link, Quantity, Reference, Region, Relationship, Table

TEXT = Item(FINDING, "Normal")
NUMBER = Item(LENGTH, Quantity(1, "mm"))
POINT_3D = Item(None, Region("POINT", [(1, 2, 3)], "1.2.3"))
TABLE = Item(FINDINGS, Table([["a", Quantity("1.0", "mm")], [MASS, None]], [FINDING, LENGTH]))


@pytest.mark.needs("shared")
def test_the_documented_program_builds_annex_d(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    program = examples("sr.md", "python")[0]
    exec(program, {})
    published = elements(dcmread(REPORTS / "annex-d.dcm"))
    assert elements(dcmread("annex-d.dcm")) == published and len(published) > 150
    with pytest.raises(sr.InvalidReportError, match=r"1\.2\.3\.4\.6 is not listed as evidence"):
        exec(program.replace("strict=False,", ""), {})


@pytest.mark.needs("dcmtk", "dicom3tools")
@pytest.mark.parametrize(
    ("children", "sop_class"),
    [
        ([Item(FINDING, "a\tb\r\nc \\ d"), Item(None, ON_IMAGE)], uid.BasicTextSRStorage),
        ([Item(FINDING, MASS, [TEXT])], uid.EnhancedSRStorage),
        ([NUMBER, drawn()], uid.EnhancedSRStorage),
        ([TEXT, Item(FINDING, "So", [Item(None, Link("1.1"))])], uid.ComprehensiveSRStorage),
        ([Item(FINDING, MASS, sr.Observer("Other^One").items())], uid.ComprehensiveSRStorage),
        ([POINT_3D], uid.Comprehensive3DSRStorage),
    ],
)
def test_picks_the_simplest_class_and_others_accept_it(accepted, children, sop_class):
    subject = sr.Subject(name="Rex", id="7", species=Code("448771007", "SCT", "Dog"))
    observer = sr.Observer("CAD", "Acme", device_uid="1.2.3")
    report = report_of(*children, observer=observer, subject=subject, verification=SIGNED)
    assert report.sop_class == sop_class
    assert "Vet^Vera, Hillside Clinic" in accepted(report)
    assert sr.find_problems(saved(report)) == []


@pytest.mark.needs("dcmtk", "dicom3tools")
def test_writes_a_key_object_selection(accepted):
    root = Item(Code("113000", "DCM", "Of Interest"), children=[Item(None, ON_IMAGE)])
    report = sr.build_report(root, [IMAGE], sop_class=uid.KeyObjectSelectionDocumentStorage)
    assert "Key Object Selection Document" in accepted(report)


def test_a_table_goes_into_extensible_sr():
    document = saved(report_of(TABLE, sop_class=uid.ExtensibleSRStorage))
    (table,) = document.ContentSequence[0].TabulatedValuesSequence
    assert (table.NumberOfTableRows, table.NumberOfTableColumns) == (2, 2)
    text, number, code = table.CellValuesSequence
    assert (text.SelectorAttributeVR, text.SelectorUCValue) == ("UC", "a")
    assert (number.TableColumnNumber, str(number.SelectorDSValue)) == (2, "1.0")
    assert (code.TableRowNumber, code.ConceptCodeSequence[0].CodeValue) == (2, MASS.value)
    assert table.TableColumnDefinitionSequence[1].MeasurementUnitsCodeSequence[0].CodeValue == "mm"
    assert sr.read_report(document).root.children[0].value == TABLE.value


def test_reads_a_table_that_is_given_by_whole_columns():
    document = saved(report_of(TABLE, sop_class=uid.ExtensibleSRStorage))
    table = document.ContentSequence[0].TabulatedValuesSequence[0]
    column = Dataset()
    column.TableColumnNumber, column.SelectorAttributeVR = 2, "FL"
    column.SelectorFLValue = [0.1, -2.0]
    table.CellValuesSequence = [column]
    rows = sr.read_report(document).root.children[0].value.rows
    assert rows == ((None, Quantity(0.1, "mm")), (None, Quantity(-2.0, "mm")))
    table.NumberOfTableRows = 2**32 - 1
    assert "has 2 values" in sr.read_report(document).root.children[0].damage[0]


@pytest.mark.needs("dcmtk", "dicom3tools")
def test_copies_the_animal_and_mends_or_leaves_out_what_a_device_got_wrong(accepted):
    image = make_instance(
        PatientName="Müller^Rex",
        PatientSpeciesDescription="Dog",
        ResponsiblePerson="Müller^Eva",
        PatientSexNeutered="ALTERED",
        PatientWeight="31.50",
        AnatomicalOrientationType="QUADRUPED",
        raw={"PatientBirthDate": b"2019.03.04", "PatientSex": b"0000", "StudyID": b"x" * 20},
    )
    report = sr.build_report(Item(TITLE, children=[TEXT]), [image])
    accepted(report)
    header = saved(report)
    assert (header.PatientName, header.ResponsiblePerson) == ("Müller^Rex", "Müller^Eva")
    assert (header.PatientSexNeutered, str(header.PatientWeight)) == ("ALTERED", "31.50")
    assert (header.PatientBirthDate, header.PatientSex, header.StudyID) == ("20190304", "", "")
    assert header.StudyInstanceUID == image.StudyInstanceUID
    assert "AnatomicalOrientationType" not in header and "Rows" not in header


def test_an_image_with_a_malformed_uid_can_still_be_reported_on():
    image = make_instance(SOPInstanceUID="1.2.03")
    report = sr.build_report(Item(TITLE, children=[Item(None, Reference.to(image))]), [image])
    assert report.root.children[0].value.sop_instance == "1.2.03"


@pytest.mark.needs("dcmtk", "dicom3tools")
def test_lists_evidence_by_study_and_names_predecessors(accepted):
    prior = in_series_of(IMAGE, StudyInstanceUID="1.2.9", SeriesInstanceUID="1.2.9.1")
    first = report_of(TEXT, verification=SIGNED)
    root = Item(TITLE, children=[Item(None, ON_IMAGE), Item(None, Reference.to(prior))])
    second = sr.build_report(root, [IMAGE, prior, IMAGE], predecessors=[first], complete=False)
    accepted(second)

    def instances(sequence):
        (study,) = sequence
        (series,) = study.ReferencedSeriesSequence
        return [one.ReferencedSOPInstanceUID for one in series.ReferencedSOPSequence]

    header = saved(second)
    assert instances(header.CurrentRequestedProcedureEvidenceSequence) == [IMAGE.SOPInstanceUID]
    assert instances(header.PertinentOtherEvidenceSequence) == [prior.SOPInstanceUID]
    assert instances(header.PredecessorDocumentsSequence) == [first.sop_instance]
    assert second.predecessors == [first.sop_instance] != [second.sop_instance]
    assert (first.is_verified, second.is_verified, second.is_complete) == (True, False, False)


def test_fixed_uids_and_times_give_the_same_bytes_in_the_studys_time_zone():
    image = make_instance(TimezoneOffsetFromUTC="-0500")
    moment = datetime(2026, 1, 2, 3, 4, 5, tzinfo=UTC)
    options = {
        "created": moment,
        "verification": sr.Verification("A", "B", moment),
        "attributes": {"SOPInstanceUID": "1.2.3", "SeriesInstanceUID": "1.2.4"},
    }
    one, two = (sr.build_report(Item(TITLE), [image], **options) for _ in range(2))
    assert one.to_bytes() == two.to_bytes()
    assert (one.header.ContentDate, one.header.ContentTime) == ("20260101", "220405")
    assert one.header.VerifyingObserverSequence[0].VerificationDateTime == "20260102030405+0000"


def test_links_keep_their_targets_when_context_is_added():
    links = [Item(None, Link("1.1")), Item(None, Link("length"))]
    labelled = Item(LENGTH, Quantity(1, "mm"), label="length")
    report = report_of(TEXT, labelled, Item(FINDING, "So", links), observer=sr.Observer("A", "B"))
    targets = [report.resolve(link).value for link in report.root.children[-1].children]
    assert targets == ["Normal", Quantity(1, "mm")]


def test_new_reports_use_sct_and_declare_private_schemes():
    long = Code("a-value-of-more-than-16", "99VET", "Own")
    document = saved(report_of(Item(Code("M-02550", "SNM3", "Diameter"), long)))
    item = document.ContentSequence[0]
    name = item.ConceptNameCodeSequence[0]
    assert (name.CodeValue, name.CodingSchemeDesignator) == ("81827009", "SCT")
    assert item.ConceptCodeSequence[0].LongCodeValue == long.value
    assert [one.CodingSchemeDesignator for one in document.CodingSchemeIdentificationSequence] == [
        "99VET"
    ]


@pytest.mark.parametrize(
    ("value", "text", "number"),
    [
        ("1.10", "1.10", 1.1),
        (Decimal("1.10"), "1.10", 1.1),
        (7, "7", 7),
        (-1 / 3, "-0.3333333333333", -1 / 3),
        (1e-20 / 3, "3.3333333333e-21", 1e-20 / 3),
    ],
)
def test_a_number_keeps_its_text_and_its_precision(value, text, number):
    report = sr.read_report(report_of(Item(LENGTH, Quantity(value, "mm"))).to_bytes())
    quantity = report.root.children[0].value
    assert (quantity.value, quantity.number) == (text, number)


@pytest.mark.parametrize(
    ("children", "options", "words"),
    [
        ([NUMBER], {"sop_class": uid.BasicTextSRStorage}, "Basic Text SR does not allow NUM"),
        ([POINT_3D], {"sop_class": uid.ComprehensiveSRStorage}, "does not allow SCOORD3D"),
        ([Item(FINDINGS, relationship="HAS OBS CONTEXT")], {}, "other programs reject"),
        (
            [replace(POINT_3D, children=[replace(TEXT, relationship="HAS CONCEPT MOD")])],
            {},
            "reject",
        ),
        ([TABLE], {}, "only Extensible SR"),
        ([TEXT, Item(None, Link("1.1"))], {}, "CONTAINS by reference"),
        ([Item(FINDING, "a", [Item(None, Link("1.1"))])], {}, "circle"),
        ([Item(FINDING, "a", [Item(None, Link("1.7"))])], {}, "does not exist"),
        ([Item(FINDING, "a", relationship=Relationship.SELECTED_FROM)], {}, "SELECTED FROM TEXT"),
        ([Item(None, Region("POINT", [(1, 1)]))], {}, "selected from one image"),
        ([Item(None, Reference.to(make_instance()))], {}, "not listed as evidence"),
        ([Item(None, Reference.to(ECG))], {}, "use COMPOSITE"),
        ([Item(None, Reference.to(IMAGE, 2))], {}, "names frames"),
        ([Item(Code("1", "ACME", "Own"), "a")], {}, "starts with 99"),
        ([Item(Code("X-00000", "SRT", "Gone"), "a")], {}, "retired"),
        ([Item(Code("1", "DCM", "x" * 65), "a")], {}, "longer than 64"),
        ([Item(Code("1", "DCM", "a\\b"), "a")], {}, "backslash"),
        ([Item(FINDING, "a\0b")], {}, "U\\+0000"),
        ([Item(FINDING, "20260230", value_type="DATE")], {}, "not a date"),
        ([Item(LENGTH, Quantity("1.0000000000000001", "mm"))], {}, "longer than 16"),
        ([Item(LENGTH, Quantity("1.0", "mm", precise=10.0))], {}, "both 1.0 and 10.0"),
        ([], {"verification": SIGNED, "complete": False}, "not complete"),
        ([], {"predecessors": [make_instance(PatientID="OTHER")]}, "another patient"),
        ([], {"attributes": {"SOPInstanceUID": "1.02"}}, "not a UID"),
    ],
)
def test_strict_writing_refuses_what_lenient_writing_allows(children, options, words):
    with pytest.raises(sr.InvalidReportError, match=words):
        report_of(*children, **options)
    assert report_of(*children, **options, strict=False).to_bytes()


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Code("", "DCM", "a"), "no value"),
        (lambda: Code(121071, "DCM", "a"), "is text"),
        (lambda: Quantity("1,5", "mm"), "with a point"),
        (lambda: Quantity(float("nan"), "mm"), "not a decimal"),
        (lambda: Quantity(True, "mm"), "not a decimal"),
        (lambda: Quantity(1), "no unit"),
        (lambda: Quantity(None), "qualifier"),
        (lambda: Reference("1.2", "1.3", (0,)), "from 1"),
        (lambda: Region("CIRCLE", [(1, 1)]), "has 2 points"),
        (lambda: Region("POINT", [(1, 1, 1)]), "2 coordinates"),
        (lambda: sr.TimeRange("POINT"), "one of samples"),
        (lambda: Table([["a"], []]), "one length"),
        (lambda: Item(None, "a"), "needs a concept name"),
        (lambda: Item(FINDING, " "), "is empty"),
        (lambda: Item(FINDING, 1.5), "needs a Quantity"),
        (lambda: Item(FINDING, "a", value_type="NUM"), "not of a NUM"),
        (lambda: Item(FINDING, Link("1")), "no concept name"),
        (lambda: sr.CodingScheme("ACME"), "starts with 99"),
        (lambda: sr.Verification("A", ""), "organization"),
        (lambda: report_of(Item(FINDING, "a", [Item(None, Link("x"))])), "no item has the label"),
        (lambda: report_of(*[Item(FINDING, "a", label="x")] * 2), "is taken"),
        (lambda: report_of(attributes={"PatientsName": "A"}), "not the keyword"),
    ],
)
def test_values_check_themselves(build, words):
    with pytest.raises((sr.InvalidReportError, InvalidCodeError), match=words):
        build()
