import re

import httpx
from support.product import filmroom, filmroom_json, serving
from support.samples import make_instance, save


def test_the_link_signs_in_and_a_restart_adds_nothing(tmp_path):
    totals = []
    for _ in range(2):
        with serving(tmp_path, "demo") as server, httpx.Client(trust_env=False) as web:
            link = re.search(r"http\S+/sign-in/link\S+", server.greeting)[0]
            assert "new at each start" in web.get(f"{server.url}/sign-in").text
            assert ">Demo<" in web.get(link, follow_redirects=True).text
            found = web.get(f"{server.url}/api/studies").json()["studies"]
            assert all("SYNTHETIC" in study["patient"]["id"] for study in found)
            reports = web.get(f"{server.url}/api/studies/{found[0]['key']}/reports").json()
            assert [report["signed"] for report in reports] == [True, False]
            mouth = next(one for one in found if one["description"] == "Full-mouth series")
            assert web.get(f"{server.url}/api/studies/{mouth['key']}/mount").json()["newest"]
            totals.append(sum(study["instance_count"] for study in found))
    assert totals[0] == totals[1] > 0


def test_the_demo_keeps_out_of_a_real_archive(tmp_path):
    data = tmp_path / "data"
    filmroom("import", save(make_instance(), tmp_path / "file"), data=data)
    said = filmroom("demo", data=data, status=1, dicom_port=0, http_port=0).stderr
    assert "an archive in use" in said
    assert (len(filmroom_json("find", data=data)), filmroom_json("user", "list", data=data)) == (
        1,
        [],
    )
