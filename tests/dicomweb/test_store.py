import socket
from xml.etree.ElementTree import fromstring

import pytest
from pydicom import Dataset
from support.peers import PYDICOM_FILES
from support.pixels import image_of, noise
from support.samples import encoded, file_bytes, in_series_of, make_instance

TYPE = 'multipart/related; type="application/dicom"; boundary=b'
OUT_OF_RESOURCES, CANNOT_UNDERSTAND, PROCESSING_FAILURE = 0xA700, 0xC000, 0x0110


def body(*contents):
    files = [file_bytes(one) if isinstance(one, Dataset) else one for one in contents]
    head = b"--b\r\nContent-Type: application/dicom\r\n\r\n"
    return b"".join(head + file + b"\r\n" for file in files) + b"--b--\r\n"


def post(web, content, status, path="/studies", content_type=TYPE, **headers):
    response = web.http.post(
        path, content=content, headers={"Content-Type": content_type} | headers
    )
    assert response.status_code == status, response.text
    return response


def outcome(response):
    """The UIDs that were stored, and each failure's UID and reason."""
    report = Dataset.from_json(response.json())
    failures = [*report.get("FailedSOPSequence", []), *report.get("OtherFailuresSequence", [])]
    return (
        [one.ReferencedSOPInstanceUID for one in report.get("ReferencedSOPSequence", [])],
        [(one.get("ReferencedSOPInstanceUID"), one.FailureReason) for one in failures],
    )


def large():
    return image_of(noise((3, 1024, 1024), "u2", 12))


def leftovers(web):
    return list(web.archive.scratch.iterdir())


@pytest.mark.parametrize("to_study", [False, True])
def test_the_client_stores_and_is_told_where(web, to_study):
    first = large()  # which the client sends in chunks
    second = in_series_of(first)
    for _ in range(2):
        report = web.client.store_instances(
            [first, second], first.StudyInstanceUID if to_study else None
        )
        assert report.RetrieveURL == web.url + web.path(first, 1)
        assert "FailedSOPSequence" not in report
        for sent, entry in zip((first, second), report.ReferencedSOPSequence, strict=True):
            assert entry.ReferencedSOPClassUID == sent.SOPClassUID
            assert entry.RetrieveURL == web.url + web.path(sent)
            (stored,) = web.stored(sent)
            with web.archive.images.open(stored) as data:
                assert b"".join(data.chunks()) == encoded(sent)


@pytest.mark.parametrize(
    "content_type",
    [
        "multipart/related; type=application/dicom; boundary=b",
        'Multipart/Related;BOUNDARY="b";type="application/dicom";start="<a;b>"',
        "multipart/related; boundary=b",
    ],
)
def test_spellings_of_the_content_type(web, content_type):
    content = body(instance := make_instance())
    pieces = (content[at : at + 7] for at in range(0, len(content), 7))
    assert outcome(post(web, pieces, 200, content_type=content_type)) == (
        [instance.SOPInstanceUID],
        [],
    )


def test_bad_parts_do_not_stop_the_good_ones(web):
    good, cut, last = make_instance(), make_instance(), make_instance()
    contents = (PYDICOM_FILES / "test_files/dicomdirtests/DICOMDIR").read_bytes()
    response = post(web, body(good, b"a letter", file_bytes(cut)[:-10], b"", last), 202)
    assert outcome(response) == (
        [good.SOPInstanceUID, last.SOPInstanceUID],
        [(cut.SOPInstanceUID, CANNOT_UNDERSTAND), *[(None, CANNOT_UNDERSTAND)] * 2],
    )
    assert "not a DICOM file" in response.headers["warning"]
    assert web.stored(last) and not web.stored(cut)
    assert "DICOMDIR" in post(web, body(contents), 409).headers["warning"]


def test_an_image_without_all_its_pixels_is_kept_with_a_warning(web):
    response = post(web, body(instance := make_instance(PixelData=bytes(10))), 202)
    assert Dataset.from_json(response.json()).ReferencedSOPSequence[0].WarningReason == 0xB007
    assert web.stored(instance)


def test_an_instance_of_another_study_is_not_stored(web):
    right, wrong = make_instance(), large()
    failure = [(wrong.SOPInstanceUID, PROCESSING_FAILURE)]
    assert outcome(post(web, body(wrong), 409, web.path(right, 1))) == ([], failure)
    response = post(web, body(wrong, right), 202, web.path(right, 1))
    assert outcome(response) == ([right.SOPInstanceUID], failure)
    assert not web.stored(wrong) and not leftovers(web)


@pytest.mark.parametrize("make", [make_instance, large])
def test_a_body_cut_between_two_elements_leaves_nothing_of_that_part(web, make):
    """Such a part would pass for a whole data set."""
    whole, cut = make_instance(), make()
    cut.DataSetTrailingPadding = bytes(100)
    missing = len(b"\r\n--b--\r\n") + 112
    failure = [(cut.SOPInstanceUID, CANNOT_UNDERSTAND)]
    assert outcome(post(web, body(cut)[:-missing], 400)) == ([], failure)
    assert outcome(post(web, body(whole, cut)[:-missing], 202)) == ([whole.SOPInstanceUID], failure)
    assert web.stored(whole) and not web.stored(cut) and not leftovers(web)


@pytest.mark.parametrize("hang_up", [False, True])
def test_a_sender_that_stops_leaves_nothing_and_holds_nobody_up(web_with, hang_up):
    instance = large()
    content = file_bytes(instance)
    with web_with(max_idle_seconds=1) as web:
        head = (
            f"POST /dicom-web/studies HTTP/1.1\r\nHost: x\r\nContent-Type: application/dicom\r\n"
            f"Authorization: {web.http.headers['authorization']}\r\n"
            f"Content-Length: {len(content) + 1}\r\n\r\n"
        )
        with socket.create_connection(("127.0.0.1", web.http.base_url.port), 10) as sender:
            sender.sendall(head.encode() + content)
            web.get("/studies", status=204)
            if not hang_up:
                assert sender.recv(100).startswith(b"HTTP/1.1 400")
    # The server has ended, and its requests with it.
    assert not leftovers(web)
    assert not any(web.archive.store.keys())


@pytest.mark.parametrize("to_study", [False, True])
@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"min_free_bytes": 1 << 60}, "disk is full"),
        ({"max_object_bytes": 500}, "max_object_bytes"),
    ],
)
def test_no_room(web_with, setting, cause, to_study):
    first = large()
    second = in_series_of(first)
    with web_with(**setting) as web:
        response = post(
            web, body(first, second), 409, web.path(first, 1) if to_study else "/studies"
        )
        failures = [(one.SOPInstanceUID, OUT_OF_RESOURCES) for one in (first, second)]
        assert outcome(response) == ([], failures)
        assert cause in response.headers["warning"]
        assert not web.stored(first) and not leftovers(web)


def test_the_report_as_xml(web):
    response = post(web, body(instance := make_instance()), 200, Accept="application/dicom+xml")
    value = fromstring(response.content).find(".//*[@keyword='ReferencedSOPInstanceUID']/{*}Value")
    assert value.text == instance.SOPInstanceUID


def test_requests_that_are_refused_whole(web):
    content = body(instance := make_instance())
    post(web, content, 415, content_type="application/json")
    post(web, content, 415, content_type=TYPE.replace("dicom", "dicom+json"))
    post(web, content, 406, Accept="text/html")
    assert "boundary" in post(web, content, 400, content_type="multipart/related").text
    assert "boundary" in post(web, content, 400, content_type=TYPE + "x").headers["warning"]
    assert "no parts" in post(web, b"--b--", 400).headers["warning"]
    assert not web.stored(instance)
