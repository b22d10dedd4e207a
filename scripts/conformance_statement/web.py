"""DICOMweb's routes and media types."""

from collections.abc import Iterable

from filmroom.web.access import access_of
from filmroom.web.dicomweb import ROUTERS, bulk, models, rendered, search_request, store, uri
from filmroom.web.dicomweb.media_types import DICOM, OCTETS, Form

from .markdown import Parts, listed, literal, table

_PICTURES = (*rendered.PICTURE_FORMS, *rendered._MULTIPART_FORMS)
_FRAMES = "; those of [1.1](#11-content-and-transfer)"


def _types(forms: Iterable[Form]) -> str:
    return listed("multipart " * form.multipart + f"`{form.media_type}`" for form in forms)


# By the beginning of the function's name.
_MEDIA_TYPES = {
    "search_for": _types(models.MODEL_FORMS),
    "retrieve_metadata": _types(models.MODEL_FORMS),
    "retrieve_instances": _types([Form(DICOM, multipart=True)]),
    "retrieve_frames": _types([Form(OCTETS, multipart=True)]) + _FRAMES,
    "retrieve_bulk_data": _types(bulk._VALUE_FORMS) + _FRAMES,
    "retrieve_rendered": _types([*_PICTURES, rendered.PDF_FORM]),
    "retrieve_thumbnail": _types(rendered.PICTURE_FORMS),
    "retrieve_by_uri": _types([*rendered.PICTURE_FORMS, rendered.PDF_FORM, Form(DICOM)]),
    "store_instances": _types(models.RESULT_FORMS),
}


def parts() -> Parts:
    rows = []
    for route in (route for router in ROUTERS for route in router.routes):
        (types,) = (types for name, types in _MEDIA_TYPES.items() if route.name.startswith(name))
        method, path = listed(sorted(route.methods)), route.path.replace(":path", "")
        rows.append((method, f"`{path}`", access_of(route).role.name.lower(), types))
    return {
        "routes": table(
            "Method | Resource | Least role | Media types of the response",
            sorted(rows, key=lambda row: (row[0], row[1].strip("`"))),
        ),
        "search_parameters": literal([*search_request._CONTROLS, "includefield"]),
        "uri_refused": literal(uri._REFUSED),
        "store_parts": f"{store.MAX_PARTS:,}",
    }
