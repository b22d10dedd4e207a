"""QIDO-RS (PS3.18 section 10.6)."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import lru_cache
from itertools import islice

from fastapi import Request, Response

from filmroom.archive.accounts import Role
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.queries import ImageIndex, Match, Query, StoredInstance
from filmroom.dicom.charsets import UTF_8
from filmroom.dicom.json_values import json_object, text_member, uid_member
from filmroom.errors import StorageError
from filmroom.web.access import allow
from filmroom.web.dicomweb.addresses import (
    SERIES,
    STUDY,
    UID_KEYWORDS,
    new_router,
    resource_url,
    service_url,
)
from filmroom.web.dicomweb.metadata import MetadataReader
from filmroom.web.dicomweb.models import model_form, model_parts
from filmroom.web.dicomweb.replies import reply
from filmroom.web.dicomweb.search_request import (
    AVAILABILITY,
    CHARSET,
    RETRIEVE_URL,
    Search,
    read_search,
)
from filmroom.web.site import site_of

router = new_router()

_CONSTANT = {
    CHARSET: text_member(CHARSET, "CS", UTF_8),
    AVAILABILITY: text_member(AVAILABILITY, "CS", "ONLINE"),
}
_UIDS = tuple(UID_KEYWORDS.values())
_BATCH = 200
# To count all that remain would make each page as slow as the archive is large.
_MOST_COUNTED = 1000


@router.get("/studies")
@allow(Role.VIEWER)
def search_for_studies(request: Request) -> Response:
    return _search(request, Level.STUDY)


@router.get("/series")
@router.get(STUDY + "/series")
@allow(Role.VIEWER)
def search_for_series(request: Request) -> Response:
    return _search(request, Level.SERIES)


@router.get("/instances")
@router.get(STUDY + "/instances")
@router.get(SERIES + "/instances")
@allow(Role.VIEWER)
def search_for_instances(request: Request) -> Response:
    return _search(request, Level.IMAGE)


def _search(request: Request, level: Level) -> Response:
    archive, form = site_of(request).archive, model_form(request, "search results")
    search = read_search(level, request.path_params, request.query_params.multi_items())
    warnings = list(search.warnings)
    if remaining := _remaining(archive.index, search.query):
        number = f"more than {_MOST_COUNTED}" if remaining > _MOST_COUNTED else remaining
        warnings.insert(0, f"There are {number} additional results that can be requested")
    results = _results(archive, search, service_url(request))
    return reply(request, model_parts(form, results), warnings)


def _remaining(index: ImageIndex, query: Query) -> int:
    if query.limit is None:
        return 0
    end = query.offset + query.limit
    return max(0, index.count(replace(query, limit=end + _MOST_COUNTED + 1)) - end)


def _results(archive: Archive, search: Search, service: str) -> Generator[str, None, None]:
    keywords = [attribute.keyword for attribute in search.attributes]
    indexed = _IndexedMembers(search, service)
    with closing(archive.index.find(search.query, keywords)) as matches:
        if search.from_files == frozenset():
            yield from (json_object(indexed.of(match)) for match in matches)
            return
        reader = MetadataReader(archive, service)
        for match, instance in _with_instances(archive.index, matches):
            yield json_object(reader.members(instance, search.from_files) | indexed.of(match))


class _IndexedMembers:
    def __init__(self, search: Search, service: str) -> None:
        self._service = service
        self._uids = [a for a in search.attributes if a.keyword in _UIDS]
        self._others = [
            (a.tag, a.vr, a.keyword, a.keyword not in search.if_present)
            for a in search.attributes
            if a.keyword not in _UIDS
        ]
        # Most values recur from row to row.
        self._text_member = lru_cache(1024)(text_member)

    def of(self, match: Match) -> dict[int, str]:
        url = resource_url(self._service, *[match[uid] for uid in _UIDS if uid in match])
        members = {
            tag: self._text_member(tag, vr, match[keyword])
            for tag, vr, keyword, even_if_empty in self._others
            if even_if_empty or match[keyword]
        }
        for attribute in self._uids:
            members[attribute.tag] = uid_member(attribute.tag, match[attribute.keyword])
        members[RETRIEVE_URL] = text_member(RETRIEVE_URL, "UR", url)
        return members | _CONSTANT


def _with_instances(
    index: ImageIndex, matches: Iterator[Match]
) -> Iterator[tuple[Match, StoredInstance]]:
    while batch := list(islice(matches, _BATCH)):
        exact = {keyword: {match[keyword] for match in batch} for keyword in _UIDS}
        found = {
            (instance.study_uid, instance.series_uid, instance.sop_instance): instance
            for instance in index.instances(Query(Level.IMAGE, exact=exact))
        }
        for match in batch:
            study, series, sop_instance = (match[keyword] for keyword in _UIDS)
            if (study, series, sop_instance) not in found:
                raise StorageError("the index changed during the search; try again")
            yield match, found[study, series, sop_instance]
