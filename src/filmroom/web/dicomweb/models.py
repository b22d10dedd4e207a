"""Sends data sets as DICOM JSON, or as XML to clients that ask for it."""

from collections.abc import Generator, Iterator
from contextlib import closing

from fastapi import Request

from filmroom.dicom.xml_model import xml_from_json
from filmroom.web.dicomweb.media_types import Form, accepted_by, choose
from filmroom.web.dicomweb.replies import Part, Parts

JSON_FORMS = (Form("application/dicom+json"), Form("application/json"))
XML = "application/dicom+xml"
MODEL_FORMS = (*JSON_FORMS, Form(XML, multipart=True))
RESULT_FORMS = (*JSON_FORMS, Form(XML))


def model_form(request: Request, what: str) -> Form:
    return choose(accepted_by(request), MODEL_FORMS, what)[0]


def model_parts(form: Form, json_objects: Generator[str, None, None]) -> Parts:
    """No part if there are no objects."""
    with closing(json_objects):
        if form.media_type == XML:
            for json_object in json_objects:
                content = xml_from_json(json_object).encode()
                yield Part(form, [content], len(content))
        elif first := next(json_objects, None):
            yield Part(form, _array(first, json_objects))


def _array(first: str, rest: Iterator[str]) -> Iterator[bytes]:
    yield f"[{first}".encode()
    for json_object in rest:
        yield f",{json_object}".encode()
    yield b"]"
