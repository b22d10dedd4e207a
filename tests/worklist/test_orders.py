"""The order book, and how arriving images close an order."""

import random
from io import BytesIO

import pytest
from pydicom.filereader import read_dataset
from pydicom.uid import BasicTextSRStorage, generate_uid
from support.samples import in_series_of, make_instance, store
from support.worklist import DATE, STEP_ID, item, place, sample_order

from filmroom.archive.maintenance import reindex
from filmroom.archive.orders import BadOrderError
from filmroom.dicom.fields import dataset_of, encode_fields, fields_of
from filmroom.errors import ConflictError, NotFoundError


def add(archive, *datasets, **options):
    return archive.orders.add_all(datasets, by="test", **options)


def state(archive, order):
    return archive.orders.get(order.id).state


def test_an_order_given_twice_is_one_even_without_numbers_or_after_completion(archive):
    order = place(archive)
    archive.orders.complete(order.id, by="test")
    assert [known.id for known in add(archive, sample_order()).known] == [order.id]
    (second,) = add(archive, sample_order(), again=True).added
    assert second.accession != order.accession and second.study_uid != order.study_uid


def test_a_changed_order_is_updated_until_it_is_under_way(archive):
    order = place(archive, AccessionNumber="A1", **{DATE: "20260101"})
    (moved,) = add(archive, sample_order(AccessionNumber="A1", **{DATE: "20260102"})).updated
    assert (moved.id, moved.study_uid, moved.date) == (order.id, order.study_uid, "20260102")
    archive.orders.complete(order.id, by="test")
    (kept,) = add(archive, sample_order(AccessionNumber="A1", **{DATE: "20260103"})).kept
    assert kept.date == "20260102" and len(archive.orders.list()) == 1
    with pytest.raises(ConflictError):
        archive.orders.update(order.id, sample_order())


def test_two_rows_with_one_accession_number_are_two_orders(archive):
    rows = [sample_order(AccessionNumber="A1", RequestedProcedureDescription=d) for d in "AB"]
    assert len(add(archive, rows[0]).added) == 1
    result = add(archive, *reversed(rows))
    assert (len(result.added), len(result.known), result.updated) == (1, 1, [])


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ({DATE: "20260231"}, "not a date"),
        ({"PatientName": "", "PatientID": ""}, "name or ID"),
        ({"PatientComments": "\ud800"}, "cannot be written"),
        ({"PatientName": "Sample^Tom", "StudyInstanceUID": "1.2.3"}, "cannot share a study"),
    ],
)
def test_a_bad_order_is_named_and_nothing_is_added(archive, bad, words):
    with pytest.raises(BadOrderError, match=words) as refusal:
        add(archive, sample_order(StudyInstanceUID="1.2.3"), sample_order(**bad))
    assert refusal.value.position == 1 and archive.orders.list() == []


def test_a_removed_order_is_gone_and_its_number_is_not_reused(archive):
    order = place(archive)
    archive.orders.remove(order.id)
    with pytest.raises(NotFoundError):
        archive.orders.get(order.id)
    assert place(archive).accession != order.accession


@pytest.mark.parametrize("implicit", [False, True])
def test_fields_keep_any_value(implicit):
    chance = random.Random(6)

    def made(depth):
        text = "".join(chance.choices("aЖ犬é%[*", k=chance.randrange(9)))
        values = {
            "PatientName": text,
            "PatientComments": text + "\\x",
            "ScheduledStationAETitle": ["A", "B"],
            "PregnancyStatus": chance.randrange(5),
            "PatientWeight": "4.50",
            "EncapsulatedDocument": chance.randbytes(4),
            "FrameIncrementPointer": 0x00181063,
            "ReferencedStudySequence": [made(depth - 1) for _ in range(depth)],
        }
        return item(**dict(chance.sample(sorted(values.items()), chance.randrange(9))))

    for _ in range(30):
        given = made(2)
        fields = fields_of(given)
        given.SpecificCharacterSet = "ISO_IR 192"
        assert dataset_of(fields) == given
        declared = fields | {"SpecificCharacterSet": "ISO_IR 192"}
        content = encode_fields(declared, "utf_8", implicit=implicit)
        assert fields_of(read_dataset(BytesIO(content), implicit, True)) == fields


@pytest.mark.parametrize(
    ("copied", "changed", "closes"),
    [
        ("StudyInstanceUID", {}, True),
        ("StudyInstanceUID", {"PatientName": "REX"}, True),
        ("AccessionNumber", {"PatientName": "REX SAMPLE"}, True),
        ("AccessionNumber", {"PatientName": "Sample^Tom"}, False),
        ("StudyInstanceUID", {"PatientName": "Sample^Tom", "PatientID": "9"}, False),
        ("StudyInstanceUID", {"PatientName": "Sample^Tom"}, False),
        ("StudyInstanceUID", {"PatientName": "Sampel^Rex"}, True),
        ("StudyInstanceUID", {"PatientName": "S?mp?e^R?x"}, True),
        ("StudyInstanceUID", {"Modality": "US"}, True),
        ("AccessionNumber", {"Modality": "US"}, False),
        ("PatientID", {}, False),
        ("StudyInstanceUID", {"SOPClassUID": BasicTextSRStorage, "Rows": None}, False),
    ],
)
def test_which_images_close_an_order(archive, copied, changed, closes):
    order = place(archive, Modality="DX")
    store(archive, make_instance(**{copied: order.dataset.get(copied)} | changed))
    after = archive.orders.get(order.id)
    assert (after.state, bool(after.study_key)) == ("completed" if closes else "scheduled", closes)


def test_only_a_new_series_closes_a_reopened_order(archive):
    order = place(archive)
    store(archive, image := make_instance(StudyInstanceUID=order.study_uid))
    archive.orders.reopen(order.id, by="test")
    store(archive, image)
    store(archive, in_series_of(image))
    reindex(archive)
    assert state(archive, order) == "scheduled"
    store(archive, in_series_of(image, SeriesInstanceUID=generate_uid()))
    assert state(archive, order) == "completed"


def test_images_close_only_their_own_step(archive):
    given = sample_order()
    given.ScheduledProcedureStepSequence = [
        item(Modality=modality, **{DATE: day, STEP_ID: str(number)})
        for number, (modality, day) in enumerate(
            [("DX", "20260102"), ("US", "20260102"), ("DX", "20260109")]
        )
    ]
    steps = add(archive, given).added
    assert len({(step.study_uid, step.accession) for step in steps}) == 1
    store(archive, make_instance(StudyInstanceUID=steps[0].study_uid))
    assert [state(archive, step) for step in steps] == ["completed", "scheduled", "scheduled"]


def test_images_close_only_their_own_request_of_a_visit(archive):
    visit = [
        place(archive, AccessionNumber="A1", RequestedProcedureDescription=wanted)
        for wanted in ("Thorax", "Hip")
    ]
    for said, hip in (("", "scheduled"), ("HIP", "completed"), ("", "completed")):
        store(archive, make_instance(AccessionNumber="A1", StudyDescription=said))
        assert [state(archive, order) for order in visit] == ["scheduled", hip]


def test_the_order_says_what_the_images_leave_out(archive):
    animal = {"PatientSpeciesDescription": "Cat", "PatientBreedDescription": "Siamese"}
    order, other = (place(archive, ResponsiblePerson=name, **animal) for name in ("Owner", "Two"))
    store(archive, make_instance(StudyInstanceUID=order.study_uid))
    store(archive, make_instance(StudyInstanceUID=other.study_uid, PatientSpeciesDescription="Dog"))
    key, other_key = (archive.orders.get(one.id).study_key for one in (order, other))
    for _ in range(2):
        facts = archive.animals.summaries([key])[key]
        assert [facts[name][:2] for name in ("species", "owner")] == [
            ("Cat", "order"),
            ("Owner", "order"),
        ]
        assert "Siamese" in facts["breed"].text
        reindex(archive)
    dog = archive.animals.of_study(other_key)
    assert dog.facts["species"].text == "Dog" and "breed" not in dog.facts
    assert "The order gives another species: “Cat”." in dog.notes
    archive.orders.remove(order.id)
    assert "species" not in archive.animals.summaries([key])[key]
