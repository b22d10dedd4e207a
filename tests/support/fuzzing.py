"""What must hold of each parser for any bytes, and a few good inputs to start from.

`python -m benchmarks.fuzz` searches for bytes that break it; tests/test_fuzzing.py replays them.
"""

from contextlib import suppress
from dataclasses import replace

from pydicom import Dataset, uid

from filmroom import vet
from filmroom.archive.records import read_record
from filmroom.dicom.dataset import encode_dataset
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import FilmroomError
from filmroom.limits import DEFAULT_LIMITS, MIB
from filmroom.net import pdu
from filmroom.net.errors import PeerProtocolError
from filmroom.net.framing import frame
from filmroom.net.pdu_codec import encode_pdu
from filmroom.net.protocol import DataPiece, Protocol
from filmroom.vet.views import projection_of
from filmroom.web.dicomweb.multipart import read_parts
from filmroom.web.streams import BrokenBodyError
from support.samples import encoded, make_instance

_LIMITS = replace(DEFAULT_LIMITS, max_inflated_bytes=MIB)
_TITLES = {"calling_ae": "A", "called_ae": "B"}
_REQUEST = pdu.AssociateRequest(
    **_TITLES,
    contexts=(pdu.ProposedContext(1, uid.CTImageStorage, (uid.ImplicitVRLittleEndian,)),),
    roles={uid.CTImageStorage: pdu.Role(True, True)},
    extended_negotiation={uid.CTImageStorage: b"\1"},
)
_ACCEPT = pdu.AssociateAccept(**_TITLES, answers={1: uid.ImplicitVRLittleEndian})
_SYNTAXES = (
    uid.ImplicitVRLittleEndian,
    uid.ExplicitVRLittleEndian,
    uid.ExplicitVRBigEndian,
    uid.DeflatedExplicitVRLittleEndian,
)


def _cut(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


def pdu_framing(data):
    """Only the peer is ever blamed, and it does not matter how its bytes are cut."""
    if data:
        is_requestor, size, stream = data[0] & 1, 1 + (data[0] >> 1), data[1:]
        assert _events([stream], is_requestor) == _events(_cut(stream, size), is_requestor)


def _events(pieces, is_requestor):
    protocol, events, content = Protocol(_LIMITS, is_requestor=is_requestor), [], b""
    if is_requestor:
        protocol.send_pdu(_REQUEST)
    try:
        for piece in pieces:
            protocol.feed(piece)
            while (event := protocol.next_event()) is not None:
                if isinstance(event, DataPiece):
                    content += event.data
                    events += [len(content)] * event.is_last
                else:
                    events.append(repr(event))
                if isinstance(event, pdu.AssociateRequest):
                    protocol.send_pdu(_accepting(event))
    except PeerProtocolError:
        events.append("refused")
    return events, content


def _accepting(request):
    answers = {
        one.id: one.transfer_syntaxes[0] if one.transfer_syntaxes else pdu.Refusal.NO_REASON
        for one in request.contexts
    }
    return pdu.AssociateAccept(
        calling_ae=request.calling_ae, called_ae=request.called_ae, answers=answers
    )


def _pdu_seeds():
    command = Dataset()
    command.AffectedSOPClassUID, command.AffectedSOPInstanceUID = uid.CTImageStorage, "1.2.3"
    command.CommandField, command.MessageID, command.CommandDataSetType = 1, 1, 0
    parts = (
        *frame(1, encode_dataset(command, _SYNTAXES[0]), 40, is_command=True, is_last=True),
        *frame(1, bytes(30), 20, is_command=False, is_last=True),
    )
    for role, opening in ((b"\6", _REQUEST), (b"\7", _ACCEPT)):
        for ending in (pdu.ReleaseRequest(), pdu.Abort()):
            yield b"".join((role, encode_pdu(opening), *parts, encode_pdu(ending)))
    yield b"\1" + encode_pdu(pdu.AssociateReject(pdu.RejectReason.NO_REASON, False))


def header_scan(data):
    """What the scan lets into the archive can be indexed, and be read in full or clearly not."""
    if not data:
        return
    content = EncodedDataSet.from_bytes(data[1:], _SYNTAXES[data[0] % 4])
    with suppress(FilmroomError):
        record = read_record(
            content, sop_class="1.2", sop_instance="1.3", charset="", limits=_LIMITS
        )
        for text in (*record.values.values(), *(flag.detail for flag in record.flags)):
            text.encode()
        with open_tree(content, _LIMITS):
            pass


def _header_seeds():
    region = Dataset()
    region.CodeValue, region.CodingSchemeDesignator, region.CodeMeaning = "116010006", "SCT", "Knee"
    for index, syntax in enumerate(_SYNTAXES):
        for charset, name in (("ISO_IR 192", "Müller^Rex"), ("\\ISO 2022 IR 87", "A^B=山田^太郎")):
            instance = make_instance(
                syntax,
                SpecificCharacterSet=charset,
                PatientName=name,
                PatientSpeciesDescription="dog",
                SeriesDescription="left stifle ML",
                AnatomicRegionSequence=[region],
            )
            instance["AnatomicRegionSequence"].is_undefined_length = charset == "ISO_IR 192"
            yield bytes([index]) + encoded(instance)


def multipart(data):
    """The same parts come out, however the body is cut."""
    if data:
        body = data[1:]
        assert _parts([body]) == _parts(_cut(body, 1 + data[0]))


def _parts(pieces):
    parts = []
    try:
        for part in read_parts(pieces, b"cut"):
            parts.append((part.headers, b"".join(part.content)))
            assert b"\r\n--cut\r\n" not in parts[-1][1]
    except BrokenBodyError:
        parts.append("refused")
    return parts


def _multipart_seeds():
    part = (
        b"--cut \r\nContent-Type: application/dicom;\r\n x=1\r\n\r\n" + b"\r\n--cu" * 20 + b"\r\n"
    )
    return [b"\2before\r\n" + part * 2 + b"--cut--\r\nafter", b"\0--cut\r\n\r\n\r\n--cut--"]


def projection_names(data):
    """A name is refused or is a view, whose own spellings give that view again."""
    with suppress(vet.UnknownTermError):
        found = vet.find_view(data.decode(errors="replace"))
        _same_by_each_spelling(found)


def _same_by_each_spelling(view):
    try:
        again = [vet.find_view(spelling) for spelling in (view.abbreviation, view.meaning)]
    except vet.UnknownTermError as error:
        raise AssertionError(f"{view} cannot be read again") from error
    # CID 7484 gives this meaning to the code that it abbreviates with 40 degrees.
    by_meaning = "D40L-PaMO" if view.abbreviation == "D45L-PaMO" else view.abbreviation
    assert [one.abbreviation for one in again] == [view.abbreviation, by_meaning], view
    assert projection_of(again[0]) == projection_of(view), view


def _projection_seeds():
    names = [
        "D55L-PaMO",
        "D45L-PaMO",
        "Dorso 30 degree lateral-palmaromedial oblique",
        "D65Pr45L-PaDiMO",
    ]
    for view in vet.all_views()[::4]:
        names += [view.abbreviation, view.meaning, view.view_position]
    return [name.encode() for name in names]


TARGETS = {
    "pdu_framing": (pdu_framing, _pdu_seeds),
    "header_scan": (header_scan, _header_seeds),
    "multipart": (multipart, _multipart_seeds),
    "projection_names": (projection_names, _projection_seeds),
}
