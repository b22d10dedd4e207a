"""Printers that we did not write: DCMTK's, and one of pynetdicom that can be made to misbehave."""

from contextlib import contextmanager

from pydicom import Dataset
from pydicom.uid import generate_uid
from pynetdicom import AE, evt, sop_class

from filmroom.net.peer import Peer
from support.peers import dcmtk_path
from support.servers import LOOPBACK, Server, free_port, running, storage_in

_SETTINGS = r"""
[[GENERAL]]
[DATABASE]
Directory = {files}
[[COMMUNICATION]]
[PRINTER]
Aetitle = PRINTER
Hostname = localhost
Port = {port}
Type = LOCALPRINTER
DisplayFormat = 1,1\1,2\2,1
FilmSizeID = 8INX10IN\14INX17IN
MediumType = PAPER\BLUE FILM
FilmDestination = MAGAZINE\PROCESSOR
MagnificationType = REPLICATE\CUBIC
SmoothingType = SHARP
BorderDensity = BLACK\WHITE
EmptyImageDensity = BLACK\WHITE
Configuration_1 = GAMMA=2
MinDensity = 20
MaxDensity = 320
Supports12Bit = true
SupportsImageSize = true
SupportsTrim = true
"""


@contextmanager
def dcmprscp(folder):
    port, (files, log) = free_port(), storage_in(folder)
    config = folder / "dcmprscp.cfg"
    config.write_text(_SETTINGS.format(files=files, port=port))
    with running([dcmtk_path("dcmprscp"), "-c", config, "-p", "PRINTER"], log, port):
        yield Server(Peer("PRINTER", LOOPBACK, port), files, log)


class ScriptedPrinter:
    """`answers` maps a step, such as ("action", 2) for the second, to a status or a function."""

    def __init__(self):
        self.reset()

    def reset(self):
        self.steps, self.answers, self.made = [], {}, []
        self.condition, self.annotation_boxes = ("NORMAL", "NORMAL"), 3

    def got(self, step):
        return [data for name, _, data in self.steps if name == step]

    def _step(self, name, event, uid=None, data=None):
        self.steps.append((name, uid, data))
        if uid and uid not in self.made:
            return 0x0112
        answer = self.answers.get((name, len(self.got(name))), self.answers.get(name, 0))
        return answer(event) or 0 if callable(answer) else answer

    def _new(self, kind):
        item = Dataset()
        item.ReferencedSOPClassUID, item.ReferencedSOPInstanceUID = kind, generate_uid()
        self.made.append(item.ReferencedSOPInstanceUID)
        return item

    def get(self, event):
        about = Dataset()
        about.PrinterStatus, about.PrinterStatusInfo = self.condition
        about.PrinterName = "Sample printer"
        return self._step("get", event), about

    def create(self, event):
        kind, asked, reply = event.request.AffectedSOPClassUID, event.attribute_list, Dataset()
        reply.AffectedSOPInstanceUID = self._new(kind).ReferencedSOPInstanceUID
        if kind == sop_class.BasicFilmSession:
            return self._step("session", event, data=asked), reply
        reply.ReferencedImageBoxSequence = [
            self._new(sop_class.BasicGrayscaleImageBox) for _ in range(3)
        ]
        if "AnnotationDisplayFormatID" in asked:
            reply.ReferencedBasicAnnotationBoxSequence = [
                self._new(sop_class.BasicAnnotationBox) for _ in range(self.annotation_boxes)
            ]
        session = asked.ReferencedFilmSessionSequence[0].ReferencedSOPInstanceUID
        return self._step("film", event, session, asked), reply

    def set(self, event):
        name = "text" if event.context.abstract_syntax == sop_class.BasicAnnotationBox else "image"
        uid = event.request.RequestedSOPInstanceUID
        return self._step(name, event, uid, event.modification_list), None

    def action(self, event):
        return self._step("action", event, event.request.RequestedSOPInstanceUID), None

    def delete(self, event):
        return self._step("delete", event, event.request.RequestedSOPInstanceUID)


@contextmanager
def scripted_printer():
    printer, entity = ScriptedPrinter(), AE("PRINTER")
    entity.add_supported_context(sop_class.BasicGrayscalePrintManagementMeta)
    entity.add_supported_context(sop_class.BasicAnnotationBox)
    steps = ("get", "create", "set", "action", "delete")
    handlers = [(getattr(evt, f"EVT_N_{step.upper()}"), getattr(printer, step)) for step in steps]
    server = entity.start_server((LOOPBACK, 0), block=False, evt_handlers=handlers)
    printer.peer = Peer("PRINTER", LOOPBACK, server.server_address[1])
    try:
        yield printer
    finally:
        server.shutdown()
