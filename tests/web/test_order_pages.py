import re

import pytest
from support.browser import chromium, serving
from support.samples import make_instance, store

from filmroom.archive.devices import Device
from filmroom.archive.identity import patient_key

REX = {"PatientID": "7", "PatientName": "Doe^Rex", "PatientBirthDate": "20200304"}


@pytest.fixture
def clinician(client_as):
    return client_as("clinician")


def once(client, page):
    return re.search(r'name="once" value="(\w+)"', client.get(page).text)[1]


def test_an_order_for_one_of_two_patients_with_one_id(archive, clinician):
    store(archive, make_instance(**REX | {"PatientName": "Doe^Bo"}))
    store(archive, make_instance(**REX, IssuerOfPatientID="A", PatientSpeciesDescription="dog"))
    (key,) = re.findall(r"new\?patient=(\w+)", clinician.get("/orders/new?q=rex").text)
    assert f"/orders/new?patient={key}" in clinician.get(f"/patients/{key}").text
    form = {"patient": key, "once": once(clinician, f"/orders/new?patient={key}")}
    for _ in range(2):
        assert clinician.submit("/orders", **form, station=["", "A", "B"]).status_code == 303
    (order,) = archive.orders.list()
    assert (patient_key(order.fields), order.station) == (key, "A\\B")
    assert order.dataset.PatientSpeciesCodeSequence[0].CodeValue == "448771007"
    (capture,) = re.findall(r"/capture\?order=\d+", clinician.get("/orders").text)
    assert "Doe, Rex" in clinician.get(capture).text


def test_pages_show_the_common_name_and_saving_it_changes_nothing(archive, clinician):
    clinician.submit("/orders", patient_name="Tom", species="Felis catus")
    assert "<bdi>Cat</bdi>" in clinician.get("/orders").text
    assert clinician.get("/api/captures/worklist").json()[0]["details"].endswith(" · Cat")
    assert 'name="species" value="Cat"' in clinician.get("/orders/1").text
    assert clinician.submit("/orders/1", once="stale", species="Cat").status_code == 303
    assert archive.orders.get(1).species == "Felis catus"
    clinician.submit("/orders/1", once=once(clinician, "/orders/1"), species="Dog")
    assert archive.orders.get(1).species == "Canis lupus familiaris"


def test_a_refused_form_keeps_what_was_typed(archive, clinician):
    page = clinician.submit("/orders", patient_name="<b>Rex", weight="heavy", modality="US")
    assert (page.status_code, archive.orders.list()) == (400, [])
    for part in ('value="&lt;b&gt;Rex"', 'invalid="true" value="heavy"', 'value="US" selected'):
        assert part in page.text


def test_an_old_order_is_shown_today_until_it_is_closed(archive, clinician):
    clinician.submit("/orders", patient_name="<b>Rex", date="2020-01-02")
    assert "1 still open from earlier days" in clinician.get("/orders").text
    stale = once(clinician, "/orders/1")
    assert clinician.submit("/orders/1", once=stale, procedure="Hip").status_code == 303
    assert clinician.submit("/orders/1", once=stale, procedure="Paw").status_code == 409
    assert archive.orders.get(1).text("ScheduledProcedureStepDescription") == "Hip"
    clinician.submit("/orders/1/complete")
    assert "Rex" not in clinician.get("/orders").text
    for page in ("/orders?day=2020-01-02", "/orders?q=hip", "/orders/1"):
        text = clinician.get(page).text
        assert ("Completed by clinician" in text, "&lt;b&gt;Rex" in text) == (True, True)
    clinician.submit("/orders/1/remove")
    assert archive.orders.list() == []


def test_the_api(archive, api):
    archive.devices.save(Device(name="Room 1", ae_title="DR1", host="127.0.0.1"))
    typed = {"patient_name": "Rex", "species": "dog", "breed": "Beagle", "owner": "Doe"}
    typed |= {"station": "room 1", "accession": "A1", "microchip": "985", "weight": "22 lb"}
    first, second = (api.post("/api/orders", json=typed).json() for _ in range(2))
    assert (second["id"], first["station"], first["weight"]) == (first["id"], "DR1", "9.97903")
    entry = archive.orders.get(1).dataset
    assert entry.PatientBreedCodeSequence[0].CodeValue == "44696006"
    assert (entry.ResponsiblePersonRole, entry.BreedRegistrationSequence) == ("OWNER", [])
    changed = api.put("/api/orders/1", json={"species": "cat", "breed": ""}).json()
    assert (changed["species"], changed["microchip"]) == ("Felis catus", "985")
    assert archive.orders.get(1).dataset.PatientBreedCodeSequence == []
    assert api.post("/api/orders/1/cancel").json()["state"] == "cancelled"
    assert api.get("/api/orders?state=scheduled").json() == []
    assert api.post("/api/orders/1/reopen").json() == api.get("/api/orders/1").json()
    assert api.delete("/api/orders/1").status_code == 204
    api.post("/api/orders", json={"patient_name": "Doe^Jane", "species": "human"})
    assert "PatientSpeciesDescription" not in archive.orders.get(2).dataset
    assert "name or ID" in api.post("/api/orders", json={}).json()["detail"]


def test_import_by_the_api(api):
    files = [("files", ("a.csv", b"Name\nRex")), ("files", ("b.csv", b"Name,Date\nBo,1/2/2026"))]
    refused = api.post("/api/orders/import", files=files)
    assert refused.json()["problems"][0].startswith("b.csv, line 2")
    assert (refused.status_code, api.get("/api/orders").json()) == (400, [])
    for added in (2, 0):
        assert api.post("/api/orders/import?dates=day-first", files=files).json()["added"] == added
    assert [one["patient_name"] for one in api.get("/api/orders?date=2026-02-01").json()] == ["Bo"]


@pytest.mark.needs("chromium")
def test_the_import_page_says_what_to_choose_and_then_imports(app, accounts, archive):
    accounts.add_user("Sample", "sample password", "clinician")
    table = {"name": "a.csv", "mimeType": "text/csv", "buffer": b"Pet,Date\n<b>Rex,01/02/2026"}
    with serving(app) as address, chromium() as browser:
        page = browser.new_page(base_url=address)
        page.goto(f"/sign-in/link?key={accounts.create_sign_in_link('Sample')}")
        page.goto("/orders/import")
        page.get_by_label("Files").set_input_files(table)
        page.get_by_role("button", name="Import").click()
        assert "(under Dates)" in page.locator("#outcome.bad").inner_text()
        assert archive.orders.list() == []
        page.get_by_label("Dates").select_option("day-first")
        page.get_by_role("button", name="Import").click()
        assert "Added 1 order." in page.locator("#outcome.caution").inner_text()
    assert [(one.patient_name, one.date) for one in archive.orders.list()] == [
        ("<b>Rex", "20260201")
    ]
