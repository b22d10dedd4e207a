"""Every Python block of the manual runs, and so does every `filmroom`, `api` and `curl` line."""

import shutil
import socket
from functools import cache

import pytest
import typer.main
from docs.reader import Reader, is_example
from docs.sample_files import make_files
from support.in_process import filmroom
from support.manual import PAGES, blocks
from support.samples import make_instance, store
from support.stored import opened
from support.worklist import place, sample_order

from filmroom.archive.devices import Device
from filmroom.scp.server import listen

pytestmark = pytest.mark.embedded

# Typer builds every command anew for each call, which takes longer than most of them run.
_built_once = cache(typer.main.get_command)
EXAMPLES = {page: [one for one in blocks(page) if is_example(*one)] for page in PAGES}
_STIFLE = "--anatomy 'left stifle' --view ML --pixel-spacing 0.14"
# What a page takes for granted, beyond the sample files and an archive with Rex's study.
BEFORE = {
    "api.md": ["device add Surgery S@peer:104", "export rex.zip --patient-name Rex"],
    "capture.md": ["device add Surgery S@peer:104", "device add Desk D@peer:104"],
    "forwarding.md": [
        "device add 'Head office' H@peer:104",
        "device add 'Equine hospital' E@peer:104",
        "device approve XRAY1 --name 'X-ray room'",
    ],
    "deidentification.md": ["import scan"],
    "printing.md": [f"capture panel.png -o stifle.dcm --study image.dcm {_STIFLE}"],
    "sharing.md": ["link create 2.25.1234 --for Earlier"] * 6,
    "worklist.md": ["device approve XRAY1 --name 'X-ray room 1'"],
}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    make_files(folder)
    filmroom("import", folder / "image.dcm", data=folder / "data")
    with opened(folder / "data") as archive:
        store(archive, make_instance(ResponsiblePerson="Smith^Sample"))
        archive.devices.save(Device(name="XRAY1", ae_title="XRAY1", host="127.0.0.1"))
        dog = {"PatientSpeciesDescription": "Dog", "Modality": "DX"}
        orders = [sample_order(PatientID=f"S{number}", **dog) for number in range(17)]
        archive.orders.add_all(orders, by="test")
    shutil.copytree(folder / "data", folder / "peer")
    return folder


@pytest.fixture(scope="module")
def peer_port(samples, tmp_path_factory):
    with opened(shutil.move(samples / "peer", tmp_path_factory.mktemp("peer"))) as archive:
        place(archive, AccessionNumber="A1042", PatientSpeciesDescription="Dog", Modality="DX")
        with listen(archive) as listener:
            yield listener.port


@pytest.fixture
def reader(samples, peer_port, tmp_path, monkeypatch):
    def look_up(host, *more, real=socket.getaddrinfo, **options):
        assert host == "127.0.0.1", f"an example would call {host}"
        return real(host, *more, **options)

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    monkeypatch.setattr(typer.main, "get_command", _built_once)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.chdir(shutil.copytree(samples, tmp_path / "samples"))
    with Reader(peer_port) as made:
        yield made


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLES[page]])
def test_the_examples_run(page, reader):
    if not shutil.which("curl") and any("curl" in c or "api " in c for _, c in EXAMPLES[page]):
        pytest.skip(f"{page}: curl is missing (sudo apt-get install curl)")
    for line in BEFORE.get(page, ()):
        reader.command(line)
    for language, code in EXAMPLES[page]:
        reader.type(language, code)


@pytest.mark.parametrize(
    ("language", "code", "complaint"),
    [
        ("sh", "filmroom serve --hots 0.0.0.0", "hots"),
        ("sh", "filmroom vet view sideways", "sideways"),
        ("console", "$ filmroom vet anatomy hock\nStifle\n", "Stifle"),
        ("python", "1 + 1  # 3", "1 \\+ 1"),
        ("python", "print(9.7)  # 9.8", "9.7"),
    ],
)
def test_a_wrong_example_fails(reader, language, code, complaint):
    with pytest.raises(Exception, match=complaint):
        reader.type(language, code)
