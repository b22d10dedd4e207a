"""DCMTK's sample worklist: `findscu` gets the same from Filmroom as from `wlmscpfs`."""

import tempfile
from pathlib import Path

import pytest
from pydicom import dcmread
from support.peers import SHARED, dcmtk
from support.worklist import DATE, STATION, STEP_ID, TIME, wlmscpfs

from filmroom.dicom.fields import fields_of
from filmroom.net.peer import Peer
from filmroom.workflows.worklist.asking import ask

pytestmark = pytest.mark.needs("dcmtk", "shared")
STEPS = "ScheduledProcedureStepSequence"
STEP = f"{STEPS}[0]."


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dcmtk")
    (folder / "OFFIS").mkdir()
    for dump in (SHARED / "worklist").glob("*.dump"):
        name = f"OFFIS/{dump.stem}.wl" if dump.stem.startswith("wklist") else dump.stem
        dcmtk("dump2dcm", dump, folder / name)
    return folder


@pytest.fixture(scope="module")
def peers(running, folder):
    archive, server = running
    assert len(archive.orders.add_all(map(dcmread, folder.glob("*/*.wl")), by="test").added) == 10
    with wlmscpfs(folder / "OFFIS") as theirs:
        yield Peer("FILMROOM", "127.0.0.1", server.port), theirs


def findscu(peer, *arguments):
    with tempfile.TemporaryDirectory() as out:
        dcmtk(
            "findscu",
            "-W",
            "-X",
            "-od",
            out,
            "-aec",
            peer.ae_title,
            peer.host,
            peer.port,
            *arguments,
        )
        return sorted((fields_of(dcmread(path)) for path in Path(out).iterdir()), key=repr)


def found(peer, keys):
    flags = [part for key in ("StudyInstanceUID", *keys.split()) for part in ("-k", key)]
    return sorted(answer["StudyInstanceUID"] for answer in findscu(peer, *flags))


def filled(fields):
    return {
        keyword: value if isinstance(value, str) else list(map(filled, value))
        for keyword, value in fields.items()
        if value
    }


@pytest.mark.parametrize("number", range(13))
def test_its_queries(peers, folder, number):
    ours, theirs = (findscu(peer, folder / f"wlistqry{number}") for peer in peers)
    if number in (1, 3):  # asked for the whole step, wlmscpfs gives no status
        assert {one[STEPS][0].pop("ScheduledProcedureStepStatus") for one in ours} == {"SCHEDULED"}
    assert list(map(filled, ours)) == list(map(filled, theirs))


@pytest.mark.parametrize(
    "keys",
    [
        *(f"{STEP}{STATION}={title}" for title in ("AA32", "AA33")),
        *(f"{STEP}{DATE}={days}" for days in ("19951015", "19960101-", "-19951231")),
        *(f"{STEP}{TIME}={hours}" for hours in ("085607", "-120000", "100000-160000")),
        f"{STEP}{DATE}=19951015-19960123 {STEP}{TIME}=100000-140000",
        f"{STEP}Modality=CT",
        f"{STEP}ScheduledPerformingPhysicianName=JOHN*",
        *("PatientName=VIVALDI^ANTONIO", "PatientName=*^?O*", "PatientID=HF", "PatientSex=M"),
        *("AccessionNumber=00003", "RequestedProcedureID=RP454G234", "RequestingPhysician=SMITH"),
        *("RequestedProcedurePriority=HIGH", "PatientBirthDate=17000101-17600101"),
        f"PatientName=HAYDN* {STEP}Modality=CR",
    ],
)
def test_each_matching_key(peers, keys):
    ours, theirs = (found(peer, keys) for peer in peers)
    assert ours == theirs != []


@pytest.mark.parametrize(
    ("keys", "ours", "theirs"),
    [
        pytest.param("PatientName=vivaldi*", 3, 0, id="it minds the case of names"),
        pytest.param(f"{STEP}{STEP_ID}=SPD3445", 1, 10, id="it ignores this optional key"),
    ],
)
def test_where_wlmscpfs_differs(peers, keys, ours, theirs):
    assert [len(found(peer, keys)) for peer in peers] == [ours, theirs]


def test_our_client_reads_wlmscpfs(running, peers):
    entries = ask(running[0], peers[1], {"PatientName": "VIV*", STATION: "AA33"})
    assert [(one["PatientID"], one[STEPS][0][STEP_ID]) for one in entries] == [
        ("AV35674", "SPD3445")
    ]
    assert [len(ask(running[0], peers[1], {}, limit)) for limit in (None, 2)] == [10, 2]
