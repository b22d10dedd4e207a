"""WADO-RS: metadata (PS3.18 section 10.4.1.1.2)."""

from collections.abc import Container, Generator, Sequence
from contextlib import closing
from itertools import groupby
from operator import attrgetter

from fastapi import Request, Response

from filmroom.archive.accounts import Role
from filmroom.archive.archive import Archive
from filmroom.archive.queries import StoredInstance
from filmroom.dicom.json_model import JsonWriter
from filmroom.dicom.json_series import SeriesWriter
from filmroom.dicom.json_values import uid_member
from filmroom.dicom.tree_reader import open_tree
from filmroom.web.access import allow
from filmroom.web.dicomweb.addresses import (
    INSTANCE,
    SERIES,
    STUDY,
    find_instances,
    instance_url,
    new_router,
    service_url,
    shared_uid_warnings,
)
from filmroom.web.dicomweb.models import model_form, model_parts
from filmroom.web.dicomweb.replies import reply
from filmroom.web.site import CurrentSite
from filmroom.workflows.read_ahead import ReadAhead

router = new_router()


@router.get(STUDY + "/metadata")
@router.get(SERIES + "/metadata")
@router.get(INSTANCE + "/metadata")
@allow(Role.VIEWER)
def retrieve_metadata(request: Request, site: CurrentSite) -> Response:
    instances, form = find_instances(request), model_form(request, "metadata")
    objects = _objects(site.archive, service_url(request), instances)
    return reply(request, model_parts(form, objects), shared_uid_warnings(instances))


def _objects(
    archive: Archive, service: str, instances: Sequence[StoredInstance]
) -> Generator[str, None, None]:
    writer = JsonWriter()
    with closing(ReadAhead(archive.images, instances, for_header=True)) as images:
        for _, slices in groupby(instances, attrgetter("series_uid")):
            series = SeriesWriter(writer, archive.limits)
            for one in slices:
                with images.open_with_charset(one) as (data, charset):
                    text = series.json(data, _bulk_uri(service, one), charset, _uid_members(one))
                yield text


class MetadataReader:
    def __init__(self, archive: Archive, service: str) -> None:
        self._archive, self._service, self._writer = archive, service, JsonWriter()

    def members(self, instance: StoredInstance, only: Container[int] | None) -> dict[int, str]:
        archive, bulk_uri = self._archive, _bulk_uri(self._service, instance)
        with (
            archive.images.open_with_charset(instance, for_header=True) as (data, charset),
            open_tree(data, archive.limits) as root,
        ):
            members = self._writer.members(root, bulk_uri, charset=charset, only=only)
        return members | _uid_members(instance)


def _bulk_uri(service: str, instance: StoredInstance) -> str:
    return instance_url(service, instance) + "/bulkdata"


def _uid_members(instance: StoredInstance) -> dict[int, str]:
    """Clients build addresses from these, so they are the index's even if the file has none."""
    uids = {
        0x00080016: instance.sop_class,
        0x00080018: instance.sop_instance,
        0x0020000D: instance.study_uid,
        0x0020000E: instance.series_uid,
    }
    return {tag: uid_member(tag, uid) for tag, uid in uids.items()}
