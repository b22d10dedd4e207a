"""C-FIND (PS3.4 C.4.1)."""

from collections.abc import Callable
from contextlib import closing

from filmroom.archive.queries import Query
from filmroom.errors import InvalidDataError, LimitError, StorageError
from filmroom.net import status
from filmroom.net.association import Message
from filmroom.scp.auditing import note_query
from filmroom.scp.call import Call, is_implicit
from filmroom.scp.journal import Deed


def find(call: Call, message: Message) -> None:
    answer_query(call, message, _send_matches)


def answer_query(call: Call, message: Message, send: Callable[[Call, Message], int]) -> None:
    """`send` sends the matches, and returns the final status."""
    try:
        final = send(call, message)
    except InvalidDataError as error:
        call.refuse(message, status.DOES_NOT_MATCH_SOP_CLASS, "a query", error)
    except (LimitError, StorageError) as error:
        call.refuse(message, status.OUT_OF_RESOURCES, "a query", error)
    else:
        call.journal.count(Deed.QUERY)
        call.respond(message, final)


def _send_matches(call: Call, message: Message) -> int:
    identifier, pending = call.identifier(message), status.PENDING
    if identifier.ignored:
        pending = status.PENDING_KEYS_NOT_SUPPORTED
        call.journal.problem(
            f"A query at the {identifier.level.name} level cannot match on "
            f"{', '.join(identifier.ignored)}, so its answer may list more than was wanted"
        )
    call.journal.count(Deed.MATCH, 0)
    asked = (f"{keyword}={value}" for keyword, value in identifier.keys.items() if value)
    note_query(call.archive, f"C-FIND, {identifier.level.name.lower()} level", asked)
    title, implicit = call.archive.settings.ae_title, is_implicit(message)
    query, response = Query(identifier.level, identifier.keys), message.command.response(pending)
    with closing(call.archive.index.find(query, identifier.keys)) as matches:
        for answer in identifier.answers(matches, title, implicit=implicit):
            if call.is_cancelled(message):
                return status.CANCEL
            call.association.send(message.context, response, answer)
            call.journal.count(Deed.MATCH)
    return status.SUCCESS
