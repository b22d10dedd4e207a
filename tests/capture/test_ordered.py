"""`filmroom worklist`, and exposures for its entries."""

import pydicom
import pytest
from support.peers import dciodvfy_errors
from support.servers import free_port
from support.worklist import STEP_ID, place

from filmroom.archive.archive import Archive
from filmroom.scp.server import listen
from filmroom.settings import load_settings

UNTYPED = dict.fromkeys(("patient_id", "patient_name", "species"))
CAT = {"PatientSpeciesDescription": "Cat", "ResponsiblePerson": "Müller^Sample", "Modality": "DX"}


@pytest.mark.needs("dicom3tools")
def test_exposures_for_an_order(archive, capture):
    order = place(archive, RequestedProcedureDescription="Грудь", PatientWeight="4.5", **CAT)
    for name in ("1.dcm", "2.dcm"):
        capture("--order", order.id, "--store", "-o", name, **UNTYPED)
        assert dciodvfy_errors(name) == []
    one, two = map(pydicom.dcmread, ("1.dcm", "2.dcm"))
    for keyword in ("StudyInstanceUID", "AccessionNumber", "PatientName", "PatientWeight"):
        assert one.get(keyword) == two.get(keyword) == order.dataset.get(keyword)
    (request,) = two.RequestAttributesSequence
    assert (request.get(STEP_ID), request.RequestedProcedureDescription) == (order.step_id, "Грудь")
    assert one.StudyDate and (two.StudyTime, two.SeriesNumber) == (one.StudyTime, 2)
    assert archive.orders.get(order.id).state == "completed"
    assert "another patient" in capture("--order", order.id, "--store", status=1).err
    archive.orders.cancel((other := place(archive)).id, by="test")
    assert "cancelled" in capture("--order", other.id, "--store", status=1, **UNTYPED).err


def test_an_exposure_for_a_peers_entry(tmp_path, run, capture):
    with Archive(load_settings(tmp_path / "ris", dicom_port=0)) as ris, listen(ris) as server:
        peer = f"RIS@127.0.0.1:{server.port}"
        rex, tom = place(ris, **CAT), place(ris, PatientName="Sample^Tom", **CAT)
        (listed,) = run("worklist", peer, "--patient-name=*Tom", "--date=today", "--json").json
        assert (listed[STEP_ID], listed["ResponsiblePerson"]) == (tom.step_id, "Müller^Sample")
        assert rex.accession in run("worklist", peer, "--modality=dx").out
        assert "not a date" in run("worklist", peer, "--date=soon", status=1).err

        def exposure(status, **flags):
            return capture("--worklist", peer, "--to", peer, status=status, **UNTYPED | flags)

        assert "name the entry" in exposure(1).err
        assert f"accession {tom.accession}" in exposure(1, patient_id="SAMPLE-1").err
        assert "Sample, Tom" in exposure(0, accession=tom.accession).out
        assert [order.state for order in ris.orders.list()] == ["scheduled", "completed"]
        assert "--study" in exposure(1, accession=tom.accession).err
    run("worklist", f"RIS@127.0.0.1:{free_port()}", status=1)


def test_a_devices_worklist_settings(run):
    run("device", "add", "Room", "DX@127.0.0.1", "--worklist-charset=latin-1", "--own-station-only")
    (device,) = run("device", "list", "--json").json
    assert (device["worklist_charset"], device["own_station_only"]) == ("ISO_IR 100", True)
    run("device", "change", "Room", "--all-stations")
    assert run("device", "list", "--json").json == [device | {"own_station_only": False}]
