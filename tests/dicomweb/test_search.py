import re
from xml.etree.ElementTree import fromstring

import httpx
import pytest
from pydicom import Dataset
from support.pixels import item
from support.samples import in_series_of, make_instance, store

REX = make_instance(
    PatientName="Müller^Rex",
    PatientID="A1",
    StudyDate="20260301",
    PatientSpeciesDescription="Dog",
    KVP="70",
    AnatomicRegionSequence=[item(CodeMeaning="Hüfte")],
)
REX_AGAIN = in_series_of(REX, StudyDate="20260301", InstanceNumber=2, KVP="80")
REX_REPORT = in_series_of(
    REX,
    StudyDate="20260301",
    SeriesInstanceUID="1.2.3.9",
    SeriesNumber=2,
    Modality="SR",
    **dict.fromkeys(["Rows", "Columns", "BitsAllocated", "PixelData"]),
)
TOM = make_instance(PatientName="Smith^Tom", PatientID="B,2", StudyDate="20260201", Modality="CT")
BELLA = make_instance(PatientName="山田^太郎", PatientID="C3", StudyDate="20260101", Modality="PT")


@pytest.fixture(scope="module", autouse=True)
def patients(web):
    for instance in (REX, REX_AGAIN, REX_REPORT, TOM, BELLA):
        store(web.archive, instance)


def values(results, keyword):
    return [Dataset.from_json(result).get(keyword) for result in results]


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({}, ["A1", "B,2", "C3"]),
        ({"PatientName": "muller*"}, ["A1"]),
        ({"00100010": "山田*"}, ["C3"]),
        ({"PatientID": "B,2"}, ["B,2"]),
        ({"StudyDate": "20260115-"}, ["A1", "B,2"]),
        ({"ModalitiesInStudy": "SR,PT"}, ["A1", "C3"]),
        ({"0020000d": f"{TOM.StudyInstanceUID},{BELLA.StudyInstanceUID}"}, ["B,2", "C3"]),
        ({"StudyInstanceUID": [TOM.StudyInstanceUID, REX.StudyInstanceUID]}, ["A1", "B,2"]),
        ({"PatientSpeciesDescription": "dog"}, ["A1"]),
        ({"PatientName": "rex mull"}, []),
    ],
)
def test_matching(web, filters, expected):
    assert values(web.client.search_for_studies(search_filters=filters), "PatientID") == expected


def test_fuzzy_names(web):
    found = web.client.search_for_studies(True, search_filters={"PatientName": "rex mull"})
    assert values(found, "PatientName") == ["Müller^Rex"]


def test_a_study_has_the_standards_keys_and_an_address_that_works(web):
    (found,) = web.client.search_for_studies(search_filters={"PatientID": "A1"})
    required = """00080020 00080030 00080050 00080056 00080061 00080090 00081190 00100010 00100020
        00100030 00100040 0020000D 00200010 00201206 00201208"""
    assert set(required.split()) <= set(found) and list(found) == sorted(found)
    assert found["00080050"] == {"vr": "SH"}
    study = Dataset.from_json(found)
    assert list(study.ModalitiesInStudy) == ["DX", "SR"]
    assert (study.NumberOfStudyRelatedSeries, study.NumberOfStudyRelatedInstances) == (2, 3)
    assert study.RetrieveURL == web.url + web.path(REX, 1)
    assert len(web.parts(study.RetrieveURL)) == 3


def test_behind_a_proxy_addresses_are_the_proxys(web):
    headers = {
        "Host": "pacs.example",
        "X-Forwarded-Proto": "https",
        "User-Agent": "python-requests",
    }
    (url,) = values(web.http.get("/studies?limit=1", headers=headers).json(), "RetrieveURL")
    assert url == "https://pacs.example/dicom-web" + web.path(REX, 1)


def test_levels_that_the_path_leaves_open_are_returned_too(web):
    study, series = web.uids(REX, 2)
    client = web.client
    assert values(client.search_for_series(study), "Modality") == ["DX", "SR"]
    assert values(client.search_for_series(study), "PatientID") == [None, None]
    assert values(client.search_for_series(), "PatientID") == ["A1", "A1", "B,2", "C3"]
    assert values(client.search_for_instances(study), "Modality") == ["DX", "DX", "SR"]
    assert values(client.search_for_instances(study), "Rows") == [16, 16, None]
    assert values(client.search_for_instances(study, series), "InstanceNumber") == [1, 2]
    found = client.search_for_instances(search_filters={"Modality": "CT", "PatientName": "s*"})
    assert values(found, "RetrieveURL") == [web.url + web.path(TOM)]


def test_a_search_counts_only_so_far_ahead(web, monkeypatch):
    monkeypatch.setattr("filmroom.web.dicomweb.search._MOST_COUNTED", 1)
    assert "There are more than 1 additional" in web.get("/studies", limit=1).headers["warning"]
    assert "There are 1 additional" in web.get("/studies", limit=2).headers["warning"]


def test_paging(web):
    page = web.get("/studies", limit=1, offset=1)
    assert values(page.json(), "PatientID") == ["B,2"]
    assert page.headers["warning"] == (
        f"299 {web.url}: There are 1 additional results that can be requested"
    )
    assert "warning" not in web.get("/studies", limit=2, offset=1).headers
    assert len(web.client.search_for_instances(limit=2, get_remaining=True)) == 5
    assert len(web.get("/studies", limit=10**30).json()) == 3
    for beyond in ({"offset": 3}, {"offset": 10**30, "limit": 10**30}, {"limit": 0}):
        assert web.get("/studies", status=204, **beyond).content == b""


def test_includefield(web):
    rex = {"PatientID": "A1"}
    for fields in (["PatientSpeciesDescription"], ["00102201,PatientAge"], ["all"]):
        found = web.client.search_for_studies(fields=fields, search_filters=rex)
        assert values(found, "PatientSpeciesDescription") == ["Dog"]
    assert "00102201" not in web.get("/studies", **rex).json()[0]
    lower = web.get("/studies", includefield="Modality,PatientComments", **rex)
    assert "00080060" not in lower.json()[0]
    assert lower.headers["warning"].endswith("at this level: Modality, PatientComments")


@pytest.mark.parametrize("fields", [["KVP", "00082218.00080104"], ["all"]])
def test_instances_give_what_the_index_lacks(web, fields):
    found = web.client.search_for_instances(REX.StudyInstanceUID, fields=fields)
    assert values(found, "KVP") == [70, 80, None]
    assert values(found, "AnatomicRegionSequence")[0][0].CodeMeaning == "Hüfte"
    assert ("00280004" in found[0]) == (fields == ["all"])


def test_unsupported_keys_are_ignored_and_named_as_plain_text(web):
    response = web.get("/studies", **{"KVP": "70", "Modality": "CT", 'é"\r\nSet-Cookie: a': "1"})
    assert len(response.json()) == 3 and "set-cookie" not in response.headers
    assert response.headers["warning"].endswith("KVP, Modality, %C3%A9%22%0D%0ASet-Cookie: a")


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("limit=-1", "limit"),
        ("offset=x", "offset"),
        ("fuzzymatching=maybe", "fuzzymatching"),
        ("StudyDate=yesterday", "StudyDate"),
        ("PatientWeight=heavy", "PatientWeight"),
        ("includefield=Nonsense", "Nonsense"),
        ("PatientID=1&00100020=2", "PatientID is given twice"),
        ("accept=json", "no media type"),
    ],
)
def test_a_bad_value_is_named(web, query, cause):
    assert cause in web.get(f"/studies?{query}", status=400).json()["detail"]


def test_media_types(web):
    assert web.get("/studies").headers["content-type"] == "application/dicom+json"
    assert web.get("/studies", "application/json").headers["content-type"] == "application/json"
    assert web.get("/studies?accept=application/dicom+json", "text/html").json()
    assert "application/dicom+json" in web.get("/studies", "text/html", 406).json()["detail"]
    parts = web.parts("/studies", 'multipart/related; type="application/dicom+xml"')
    names = [fromstring(xml).find(".//*[@tag='00100010']//{*}GivenName").text for _, xml in parts]
    assert names == ["Rex", "Tom", "太郎"]


def test_every_route_needs_a_login_and_only_storing_needs_a_clinician(web):
    token = web.app.state.site.accounts.create_token("reader", "viewer")
    routes = [route for route in web.app.routes if route.path.startswith("/dicom-web")]
    assert len(routes) > 20 and not any(route.include_in_schema for route in routes)
    with httpx.Client(base_url=web.url.removesuffix("/dicom-web"), trust_env=False) as http:
        for route in routes:
            (method,), path = route.methods, re.sub("{.*?}", "1", route.path)
            assert http.request(method, path).status_code == 401, path
            answer = http.request(method, path, headers={"Authorization": f"Bearer {token}"})
            assert answer.status_code in ((403,) if method == "POST" else (200, 204, 400, 404)), (
                path
            )


def test_a_long_result_is_streamed_whole_and_in_order(web_with):
    first = make_instance(InstanceNumber=0)
    with web_with() as web:
        store(web.archive, first)
        for number in range(1, 250):
            store(
                web.archive, in_series_of(first, InstanceNumber=number, TextValue=f"{number:>9000}")
            )
        response = web.get("/instances", includefield="TextValue")
    assert response.headers["transfer-encoding"] == "chunked"
    assert values(response.json(), "InstanceNumber") == list(range(250))
    assert [int(text or 0) for text in values(response.json(), "TextValue")] == list(range(250))
