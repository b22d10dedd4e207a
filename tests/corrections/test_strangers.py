"""A study that changes patients takes nothing of the first one along."""

from io import BytesIO

import pytest
from pydicom import dcmread
from support.cases import Case
from support.correcting import (
    correcting,
    file_of,
    indexed,
    outgoing,
    patient_of,
    served,
    study_of,
)
from support.dimse import MOVE, associated, image_keys
from support.forwarding import Pacs, save_peer, work
from support.pet import item, pet_slices
from support.samples import encoded, in_series_of, make_instance, store
from support.worklist import ask, entry, place

from filmroom.archive.attributes import Level
from filmroom.archive.devices import Device
from filmroom.archive.images import Outcome
from filmroom.archive.maintenance import reindex
from filmroom.archive.order import OrderState
from filmroom.archive.queries import Query
from filmroom.dicom.part10 import read_file
from filmroom.scp.server import listen
from filmroom.workflows.importing import import_file
from filmroom.workflows.printing.gathering import study_pictures
from filmroom.workflows.sending import Sendings
from filmroom.workflows.studies import image_key
from filmroom.workflows.trail import Question, open_trail

RIGHT = {"name": "Right^Tom", "id": "R-2"}


def strangers_image():
    earlier = item(ModifiedAttributesSequence=[item(PatientName="Secret^Maiden")])
    personal = ("PatientName", "PatientID", "Allergies", "Occupation", "AdmissionID")
    return make_instance(
        **dict.fromkeys((*personal, "AdmittingDiagnosesDescription"), "Secret"),
        OtherPatientIDsSequence=[item(PatientID="Secret chip", TypeOfPatientID="RFID")],
        OriginalAttributesSequence=[earlier],
        PregnancyStatus=3,
        PatientBirthDate="19731119",
        PatientWeight="71.25",
        AnatomicalOrientationType="BIPED",
    )


@pytest.fixture
def server(archive):
    archive.settings = archive.settings.model_copy(update={"dicom_port": 0})
    archive.devices.save(Device(name="Room", ae_title="SAMPLE_XRAY", host="127.0.0.1"))
    with listen(archive) as listening:
        yield listening


def test_no_way_out_names_the_first_patient(archive, server, monkeypatch):
    store(archive, image := strangers_image())
    study, first = study_of(archive, image), patient_of(archive, image)
    move = correcting(archive).move(study, RIGHT)
    content = file_of(archive, served(archive, image))
    assert not [old for old in (b"Secret", b"19731119", b"71.25") if old in content]
    after = dcmread(BytesIO(content))
    assert "PregnancyStatus" not in after and after.AnatomicalOrientationType == "BIPED"
    ((changed,),) = (note.ModifiedAttributesSequence for note in after.OriginalAttributesSequence)
    assert {"PatientName", "Allergies"} < set(changed.dir())
    assert import_file(archive, read_file(BytesIO(content)), "peer").outcome is Outcome.DUPLICATE

    save_peer(archive, "Pacs", pacs := Pacs())
    with pacs.running():
        with associated(server, MOVE) as device:
            *_, (final, _) = device.send_c_move(image_keys(image), "PACS", MOVE)
        assert final.Status == 0 and pacs.last == after
        monkeypatch.setattr("filmroom.workflows.sending.in_background", lambda *_: None)
        Sendings(archive).start(study, "Pacs")
        work(archive)
        assert len(pacs.got) == 2 and pacs.last == after
    chosen = [(image_key(served(archive, image)), 1)]
    (picture,) = study_pictures(archive, study, chosen, true_size=False)
    assert "R-2" in str(picture.patient) and "Secret" not in str(picture.patient)

    def trail(patient):
        found = open_trail(archive).all(Question(patient_key=patient).checked())
        return [(one.action, one.detail.split()[0]) for one in found if one.detail][::-1]

    correcting(archive).undo(move.id)
    assert file_of(archive, served(archive, image)).endswith(encoded(image))
    assert trail(first) == [("change", "Moved"), ("change", "Undone:")]
    assert trail(move.target) == [("change", "Moved"), ("send", "C-MOVE"), ("change", "Undone:")]


def test_a_document_written_under_the_wrong_patient_leaves_them_behind(archive):
    store(archive, image := make_instance())
    user, study = correcting(archive), study_of(archive, image)
    user.edit(patient_of(archive, image), {"sex": "F"})
    move = user.move(study, {"name": "Secret", "id": "S", "species": "cat", "owner": "Secret"})
    document = in_series_of(image, SeriesInstanceUID="1.2.3", Manufacturer="Filmroom")
    document.update(outgoing(archive, image).group_dataset(0x0010))
    del document.Rows, document.PixelData
    cited = item(ReferencedSOPInstanceUID=image.SOPInstanceUID)
    series = item(SeriesInstanceUID=image.SeriesInstanceUID, ReferencedSOPSequence=[cited])
    document.CurrentRequestedProcedureEvidenceSequence = [item(ReferencedSeriesSequence=[series])]
    store(archive, document)
    user.undo(move.id)
    assert outgoing(archive, document).PatientID == image.PatientID
    assert b"Secret" not in file_of(archive, served(archive, document))


def test_no_suv_rests_on_the_first_patient_s_weight_unless_the_user_says_so(archive, api):
    first, *others = pet_slices()
    case = Case(archive, api, first)
    for one in others:
        case.add(one)
    path = f"/studies/{case.study}/pet"
    path += f"/{api.get(f'{path}/manifest').json()['pet']}/suv"

    def suv():
        return api.post(path, json={"type": "bw", "supplied": {}}).text

    def weight():
        return indexed(archive, first, "PatientWeight")["PatientWeight"]

    before, sent = suv(), weight()
    moved = case.call("POST", "/move", {"to": RIGHT})
    reindex(archive)
    assert (weight(), outgoing(archive, first).PatientWeight) == ("", None)
    assert suv() != before and "PatientWeight" in suv().replace("'s ", "")
    api.post(f"/api/corrections/{moved['id']}/undo")
    assert (weight(), suv()) == (sent, before)
    case.call("POST", "/move", {"to": RIGHT | {"sex": "M"}, "keep_weight": True})
    assert (weight(), suv()) == (sent, before)
    case.call("DELETE", f"/instances/{image_key(served(archive, others[0]))}")
    assert "this series has changed" in suv().lower()


def test_the_worklist_follows_a_correction_and_its_undo(archive, server):
    store(archive, image := make_instance(PatientSpeciesDescription="Dog"))
    orders = [place(archive, PatientSpeciesDescription="Dog", Modality=m) for m in ("DX", "CR")]
    place(archive, PatientName="Sample^Sibling")
    user, key = correcting(archive), patient_of(archive, image)
    asked = ("PatientName", "PatientID", "PatientBirthDate", "PatientSpeciesDescription")

    def worklist():
        answers, _ = ask(server, entry(**dict.fromkeys(asked, "")))
        return sorted(tuple(str(one[name].value) for name in asked) for one in answers)

    placed, right = worklist(), ("Right^Tom", "R-2", "20200131", "Felis catus")
    typed = RIGHT | {"birth_date": "2020-01-31", "species": "cat"}
    edit = user.edit(key, typed)
    assert worklist() == [right, right, ("Sample^Sibling", "SAMPLE-1", "", "")]
    assert [len(archive.orders.list(text=words)) for words in ("right tom", "sample")] == [2, 3]
    user.undo(edit.id)
    assert worklist() == placed
    user.edit(key, typed)
    # One device fetched its entry before the correction, and one after.
    for order, whose in zip(orders, ({}, dict(zip(asked, right, strict=True))), strict=True):
        store(archive, make_instance(StudyInstanceUID=order.study_uid, **whose))
        assert archive.orders.get(order.id).state is OrderState.COMPLETED
    assert archive.index.count(Query(Level.PATIENT)) == 1
    store(archive, other := make_instance(PatientName="Sample^Sibling"))
    user.merge(patient_of(archive, other), key)
    assert [one[:3] for one in worklist()] == [right[:3]]
