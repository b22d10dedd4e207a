"""Storage Commitment Push Model (PS3.4 annex J)."""

from contextlib import suppress
from functools import partial

from filmroom.archive.jobs import Job, Jobs
from filmroom.dicom import uids
from filmroom.errors import InvalidDataError, LimitError, StorageError
from filmroom.net import status
from filmroom.net.association import Context, Message
from filmroom.net.command import CommandField
from filmroom.net.commitment import REQUEST_ACTION, Request
from filmroom.scp.call import Call, Service
from filmroom.scp.journal import Deed
from filmroom.workflows.commitment import asking, giving

_WHAT = "a request for storage commitment"


class _Owed:
    """Reports that were asked for on this association. Those it does not take go by a new one."""

    def __init__(self, call: Call) -> None:
        self._call, self._jobs = call, Jobs(call.archive.database)
        self._open: set[Job] = set()
        self._sent: dict[int, tuple[Job, list[int]]] = {}
        call.at_end.callback(self._hand_over)

    def add(self, job: Job, context: Context) -> None:
        self._open.add(job)
        self._call.when_idle.append(partial(self._report, job, context))

    def _report(self, job: Job, context: Context) -> None:
        call = self._call
        # One request at a time (PS3.7 section D.3.3.3).
        verdicts = {} if self._sent else giving.examine(call.archive, job)
        # It may have spoken, or left, while its images were read.
        if not verdicts or not call.association.is_silent_for(0):
            self.add(job, context)
            return
        command = giving.report(call.archive, job, verdicts, call.association, context)
        self._sent[command.message_id] = job, list(verdicts.values())
        for problem in giving.problems(verdicts):
            call.journal.problem(problem)

    def answered(self, message: Message) -> None:
        if sent := self._sent.pop(message.command.responds_to, None):
            job, reasons = sent
            self._open.discard(job)
            if status.is_failure(message.command.status):
                self._jobs.postpone(job, 0)
                return
            self._jobs.finish(job)
            self._call.journal.count(Deed.COMMITTED, reasons.count(status.SUCCESS))

    def _hand_over(self) -> None:
        with suppress(StorageError):  # they fall due by themselves, too
            for job in self._open:
                self._jobs.postpone(job, 0)


def _request(call: Call, message: Message) -> None:
    if message.command.action_type != REQUEST_ACTION:
        call.refuse(message, status.NO_SUCH_ACTION, _WHAT, "its action type is not 1")
        return
    try:
        request = Request.read(call.attributes(message))
        job = giving.owe(
            call.archive, request, call.association.calling_ae, call.association.address
        )
    except InvalidDataError as error:
        call.refuse(message, status.INVALID_ARGUMENT_VALUE, _WHAT, error)
    except (LimitError, StorageError) as error:
        call.refuse(message, status.RESOURCE_LIMITATION, _WHAT, error)
    else:
        call.state(_Owed).add(job, message.context)
        call.journal.count(Deed.ASKED_TO_COMMIT, len(request.references))
        call.respond(message, status.SUCCESS)


def _answered(call: Call, message: Message) -> None:
    call.state(_Owed).answered(message)


def _report(call: Call, message: Message) -> None:
    call.journal.count(Deed.COMMITMENT_REPORT)
    if why := asking.take_report(call.archive, call.association, message):
        call.journal.problem(f"Its storage commitment report was of no use: {why}")


SERVICES: dict[str, Service] = {
    uids.STORAGE_COMMITMENT: {
        CommandField.N_ACTION_RQ: _request,
        CommandField.N_EVENT_REPORT_RSP: _answered,
        CommandField.N_EVENT_REPORT_RQ: _report,
    }
}
