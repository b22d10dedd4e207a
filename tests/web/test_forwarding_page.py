from support.forwarding import Pacs, save_peer, uids, work
from support.samples import file_bytes, make_instance


def test_a_rule_from_the_page_forwards_what_is_posted(admin, api, archive):
    assert "First save the other archive" in admin.get("/forwarding").text
    save_peer(archive, "<b>", pacs := Pacs())
    wrong = admin.submit("/forwarding/rules", to="<b>", modalities="xray")
    assert (wrong.status_code, 'value="xray"' in wrong.text) == (400, True)
    assert admin.submit("/forwarding/rules", to="<b>", modalities="dx").status_code == 303
    image = make_instance(PatientName="<i>Rex")
    body = b"--x\r\nContent-Type: application/dicom\r\n\r\n%b\r\n--x--" % file_bytes(image)
    kind = {"Content-Type": 'multipart/related; type="application/dicom"; boundary=x'}
    assert api.post("/dicom-web/studies", content=body, headers=kind).status_code == 200
    work(archive)
    page = admin.get("/forwarding").text
    assert "the connection was refused" in page and "&lt;i&gt;Rex" in page
    assert "<b>" not in page and "<i>" not in page
    (job,) = api.get("/api/jobs").json()
    assert admin.submit(f"/jobs/{job['id']}/retry").status_code == 303
    assert api.get("/api/jobs").json()[0]["due_at"] < job["due_at"]
    admin.submit("/forwarding/rules/1/switch", enabled="false")
    with pacs.running():
        work(archive)
    assert pacs.got == uids(image) and "1 of 1 item" in admin.get("/forwarding").text
    assert api.post(f"/api/jobs/{job['id']}/cancel").status_code == 409
    assert [rule["enabled"] for rule in api.get("/api/forwarding/rules").json()] == [False]


def test_rules_by_the_api(api, archive):
    save_peer(archive, "Pacs", Pacs())
    assert api.post("/api/forwarding/rules", json={"to": "Nobody"}).status_code == 400
    rule = api.post("/api/forwarding/rules", json={"to": "pacs", "species": ["feline"]}).json()
    assert (rule["to"], rule["species"], rule["enabled"]) == ("Pacs", ["Cat"], True)
    address = f"/api/forwarding/rules/{rule['id']}"
    assert api.patch(address, json={"enabled": False}).json() == rule | {"enabled": False}
    assert [api.delete(address).status_code for _ in range(2)] == [204, 404]
    assert api.post("/api/jobs/7/retry").status_code == 404
