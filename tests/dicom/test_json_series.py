"""A series written by its pattern must read exactly as its slices do one by one."""

import random
import struct

import pytest
from pydicom import Dataset
from pydicom.uid import (
    DeflatedExplicitVRLittleEndian,
    ExplicitVRBigEndian,
    ExplicitVRLittleEndian,
    ImplicitVRLittleEndian,
)
from support.samples import encoded, make_instance

from filmroom.dicom.elements import encode_element
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.json_model import JsonWriter
from filmroom.dicom.json_series import SeriesWriter
from filmroom.dicom.json_values import json_object, uid_member
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import FilmroomError
from filmroom.limits import DEFAULT_LIMITS

SERIES_UID = {0x0020000E: uid_member(0x0020000E, "1.2.3")}


class Counting(JsonWriter):
    elements = 0

    def members(self, root, *arguments, **options):
        self.elements = len(root.elements)
        return super().members(root, *arguments, **options)


def alone(data, uri, charset):
    with open_tree(data, DEFAULT_LIMITS) as root:
        return json_object(JsonWriter().members(root, uri, charset=charset) | SERIES_UID)


def outcome(write, *arguments):
    try:
        return write(*arguments)
    except FilmroomError as error:
        return repr(error)


def assert_same(slices, syntax=ExplicitVRLittleEndian, charsets=("",)):
    """Returns how many elements were read of the last slice."""
    series = SeriesWriter(writer := Counting(), DEFAULT_LIMITS)
    for number, content in enumerate(slices):
        data, charset = EncodedDataSet.from_bytes(content, syntax), charsets[number % len(charsets)]
        given = data, f"/{number // 2}", charset
        assert outcome(series.json, *given, SERIES_UID) == outcome(alone, *given), number
    return writer.elements


def scan(syntax, count):
    ct = make_instance(syntax, Rows=2, Columns=2, ICCProfile=bytes(2000), PatientName="Sample^Zoë")
    ct.ProcedureCodeSequence, ct.ReferencedImageSequence = [Dataset()], [Dataset()]
    ct.ProcedureCodeSequence[0].CodeMeaning = "Thorax"
    ct["ReferencedImageSequence"].is_undefined_length = True
    for number in range(count):
        ct.InstanceNumber, ct.SliceLocation = 10**number, number / 4
        ct.ReferencedImageSequence[0].ReferencedSOPInstanceUID = f"1.{10**number}"
        yield encoded(ct)


@pytest.mark.parametrize(
    "syntax", [ExplicitVRLittleEndian, ImplicitVRLittleEndian, ExplicitVRBigEndian]
)
def test_only_what_varies_is_read(syntax):
    # Three vary, two are bulk data, two give others their meaning, and one is replaced.
    assert assert_same(scan(syntax, 5), syntax) == 8


def test_deflated_slices_are_read_in_full():
    syntax = DeflatedExplicitVRLittleEndian
    assert assert_same(scan(syntax, 3), syntax) > 20


def flat(charset=b"ISO_IR 100", signed=0, comment=b"", more=b""):
    return b"".join(
        [
            encode_element(0x00080005, b"CS", charset),
            encode_element(0x00084000, b"LT", comment),
            encode_element(0x00100010, b"PN", b"\xe8\xe9"),
            more,
            encode_element(0x0020000E, b"UI", b"1.2"),
            encode_element(0x00280103, b"US", struct.pack("<H", signed)),
            encode_element(0x00280120, b"UN", b"\xff\xff"),
        ]
    )


@pytest.mark.parametrize(
    "odd",
    [
        flat(charset=b"ISO_IR 144"),
        flat(signed=1),
        flat(more=encode_element(0x00100020, b"LO", b"7")),
        flat(more=encode_element(0x00100010, b"PN", b"Twice")),
        flat(comment=encode_element(0x00100010, b"PN", b"\xe8\xe9")),
        flat(comment=b"long" * 2000),
        flat()[:-1],
        b"",
    ],
    ids=range(8),
)
def test_the_same_bytes_may_mean_something_else(odd):
    assert_same([flat(comment=b"a"), flat(comment=b"b"), odd, flat(), odd, odd])


def test_the_same_bytes_from_a_device_with_another_code_page():
    slices = [flat(charset=b"")] * 3
    assert_same(slices, charsets=("windows-1252", "windows-1252", "windows-1251"))


@pytest.mark.parametrize("syntax", [ExplicitVRLittleEndian, ImplicitVRLittleEndian])
def test_random_damage_reads_the_same_either_way(syntax):
    draw, sound = random.Random(1), list(scan(syntax, 3))
    for _ in range(150):
        odd, at = bytearray(sound[2]), draw.randrange(700)
        odd[at : at + draw.choice((0, 1, 1, 2))] = draw.randbytes(draw.choice((0, 1, 1, 2)))
        assert_same([*sound[:2], bytes(odd), bytes(odd), sound[2]], syntax)
