"""Decodes and encodes one frame. imagecodecs does the work, whatever else is installed."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace

import imagecodecs
import numpy as np

from filmroom.dicom import uids
from filmroom.dicom.codestream import (
    StreamHeader,
    jpeg_2000_header,
    jpeg_header,
    without_jp2_boxes,
    without_rgb_labels,
)
from filmroom.dicom.pixel_format import Frame, PixelFormat, Pixels, check_frame_size
from filmroom.dicom.rle import decode_rle, encode_rle
from filmroom.errors import FilmroomError, InvalidDataError
from filmroom.limits import Limits

ENCODABLE_SYNTAXES = (
    uids.JPEG_LOSSLESS_SV1,
    uids.JPEG_LS_LOSSLESS,
    uids.JPEG_2000_LOSSLESS,
    uids.RLE_LOSSLESS,
)
_ENCODABLE_COLOURS = {1: ("MONOCHROME1", "MONOCHROME2", "PALETTE COLOR"), 3: ("RGB", "YBR_FULL")}
# Decoding restores full chroma, and undoes the colour transforms of JPEG 2000.
_DECODED_COLOUR = {"YBR_FULL_422": "YBR_FULL", "YBR_ICT": "RGB", "YBR_RCT": "RGB"}
# Of these codecs, only JPEG 2000 can share out one frame.
_THREADS = min(4, os.cpu_count() or 1)
_JPEG_LS_FRAME = b"\xff\xd8\xff\xf7"


def _decode_jpeg(stream: bytes, header: StreamHeader) -> Pixels:
    # The same space in and out stops libjpeg from guessing at a conversion.
    space = "RGB" if header.samples == 3 else None
    return imagecodecs.jpeg8_decode(stream, colorspace=space, outcolorspace=space)


def _decode_jpeg_ls(stream: bytes, header: StreamHeader) -> Pixels:
    cells = imagecodecs.jpegls_decode(stream)
    by_plane = cells.ndim == 3 and cells.shape != (header.rows, header.columns, header.samples)
    return np.moveaxis(cells, 0, -1) if by_plane else cells


def _decode_jpeg_2000(stream: bytes, header: StreamHeader) -> Pixels:
    return imagecodecs.jpeg2k_decode(without_jp2_boxes(stream), planar=False, numthreads=_THREADS)


@dataclass(frozen=True)
class Codec:
    read_header: Callable[[bytes], StreamHeader]
    decode: Callable[[bytes, StreamHeader], Pixels]
    method: str  # as Lossy Image Compression Method names it


_JPEG = Codec(jpeg_header, _decode_jpeg, "ISO_10918_1")
_JPEG_LS = Codec(jpeg_header, _decode_jpeg_ls, "ISO_14495_1")
_JPEG_2000 = Codec(jpeg_2000_header, _decode_jpeg_2000, "ISO_15444_1")
_HTJ2K = Codec(jpeg_2000_header, _decode_jpeg_2000, "ISO_15444_15")

CODECS = {
    f"1.2.840.10008.1.2.4.{number}": codec
    for codec, numbers in (
        (_JPEG, (50, 51, 57, 70)),
        (_JPEG_LS, (80, 81)),
        (_JPEG_2000, (90, 91)),
        (_HTJ2K, (201, 202, 203)),
    )
    for number in numbers
}
DECODABLE_SYNTAXES = frozenset(CODECS) | {uids.RLE_LOSSLESS}


def decode_frame(stream: bytes, syntax: str, pixel_format: PixelFormat, limits: Limits) -> Frame:
    if syntax not in DECODABLE_SYNTAXES:
        raise FilmroomError(f"pixel data in {uids.name_of(syntax)} cannot be decoded")
    check_frame_size(pixel_format.rows, pixel_format.columns, limits)
    try:
        if syntax == uids.RLE_LOSSLESS:
            return Frame(decode_rle(stream, pixel_format), _decoded_format(pixel_format))
        header = CODECS[syntax].read_header(stream)
        _check_header(header, pixel_format, limits)
        cells = CODECS[syntax].decode(stream, header).reshape(pixel_format.shape)
    except (RuntimeError, ValueError) as error:
        raise InvalidDataError(f"the {uids.name_of(syntax)} data is damaged ({error})") from error
    cells = cells.astype(pixel_format.dtype, copy=False)
    if header.signed != pixel_format.signed:
        # Only JPEG 2000 can say that values are signed, and some writers do not let it.
        bits = header.precision
        cells = replace(pixel_format, bits_stored=bits, high_bit=bits - 1).values(cells)
    decoded = _decoded_format(pixel_format, header.colour)
    # These streams hold values, where the others hold cells that may have spare bits.
    holds_values = CODECS[syntax] in (_JPEG_2000, _HTJ2K) or not header.reversible
    if holds_values or header.precision <= decoded.high_bit:
        decoded = replace(decoded, high_bit=decoded.bits_stored - 1)
    if holds_values and header.precision > decoded.bits_stored and not _fits(cells, decoded):
        decoded = replace(decoded, bits_stored=header.precision, high_bit=header.precision - 1)
    return Frame(cells, decoded)


def _decoded_format(pixel_format: PixelFormat, stream_colour: str = "") -> PixelFormat:
    colour = stream_colour or pixel_format.photometric
    return replace(pixel_format, photometric=_DECODED_COLOUR.get(colour, colour), planar=False)


def _check_header(header: StreamHeader, pixel_format: PixelFormat, limits: Limits) -> None:
    check_frame_size(header.rows, header.columns, limits)
    found = (header.columns, header.rows, header.samples)
    stated = (pixel_format.columns, pixel_format.rows, pixel_format.samples)
    if found != stated:
        raise InvalidDataError(
            f"the compressed frame has (columns, rows, samples) {found},"
            f" but the data set says {stated}"
        )
    if not 0 < header.precision <= pixel_format.bits_allocated:
        raise InvalidDataError(
            f"the compressed frame has {header.precision} bits per sample,"
            f" but Bits Allocated is {pixel_format.bits_allocated}"
        )


def _fits(cells: Pixels, pixel_format: PixelFormat) -> bool:
    low = -(1 << pixel_format.bits_stored - 1) if pixel_format.signed else 0
    return low <= int(cells.min()) and int(cells.max()) < low + (1 << pixel_format.bits_stored)


def check_encodable(pixel_format: PixelFormat, syntax: str) -> None:
    """Raises unless PS3.5 section 8.2 and the encoder both allow such pixels in this syntax."""
    deep_ybr = pixel_format.photometric == "YBR_FULL" and pixel_format.bits_allocated > 8
    if pixel_format.floating:
        kind = "floating point pixels"
    elif pixel_format.bits_allocated not in (8, 16):
        kind = f"{pixel_format.bits_allocated}-bit pixels"
    elif pixel_format.photometric not in _ENCODABLE_COLOURS.get(pixel_format.samples, ()):
        kind = f"{pixel_format.photometric} pixels with {pixel_format.samples} samples"
    elif deep_ybr and syntax in (uids.JPEG_LS_LOSSLESS, uids.RLE_LOSSLESS):
        kind = "16-bit YBR_FULL pixels"
    else:
        return
    raise FilmroomError(f"{kind} cannot be written in {uids.name_of(syntax)}")


def encode_frame(frame: Frame, syntax: str) -> bytes:
    """Compresses without loss, into one of ENCODABLE_SYNTAXES."""
    check_encodable(frame.format, syntax)
    try:
        if syntax == uids.RLE_LOSSLESS:
            return encode_rle(frame.cells)
        if syntax == uids.JPEG_LOSSLESS_SV1:
            return _encode_jpeg(frame)
        values = _values_alone(frame, syntax)
        if syntax == uids.JPEG_LS_LOSSLESS:
            return _encode_jpeg_ls(values)
        return _encode_jpeg_2000(values, frame.format.bits_stored)
    except (RuntimeError, ValueError) as error:
        raise FilmroomError(f"the {uids.name_of(syntax)} encoder failed ({error})") from error


def _values_alone(frame: Frame, syntax: str) -> Pixels:
    """Readers of JPEG-LS and JPEG 2000 take every bit as part of the value."""
    stored = frame.format.bits_stored
    if frame.format.high_bit == stored - 1:
        if _fits(frame.cells, frame.format):
            return frame.cells
        # Spare bits that are clear, or repeat the sign, say nothing.
        values = frame.values()
        if np.all((frame.cells == values) | (frame.cells >> stored == 0)):
            return values
    raise FilmroomError(
        f"the pixel cells hold bits outside the lowest {stored} (an overlay, perhaps),"
        f" which {uids.name_of(syntax)} cannot keep"
    )


def _unsigned(cells: Pixels) -> Pixels:
    return np.ascontiguousarray(cells).view(f"u{cells.itemsize}")


def _encode_jpeg(frame: Frame) -> bytes:
    cells, stored = _unsigned(frame.cells), frame.format.bits_stored
    # A reader sizes its cells by the precision, so 16-bit cells need more than 8.
    narrow = stored > 8 and not frame.format.signed and _fits(cells, frame.format)
    # Told that the samples are YCbCr, the encoder writes a stream that does not decode to them.
    space = "RGB" if frame.format.samples == 3 else "GRAYSCALE"
    stream = imagecodecs.jpeg8_encode(
        cells,
        lossless=True,
        predictor=1,
        bitspersample=stored if narrow else frame.format.bits_allocated,
        colorspace=space,
        outcolorspace=space,
    )
    is_ybr = frame.format.photometric == "YBR_FULL"
    return without_rgb_labels(bytes(stream)) if is_ybr else bytes(stream)


def _encode_jpeg_ls(values: Pixels) -> bytes:
    # Noise grows when it is coded, past the room that imagecodecs would leave.
    stream = bytes(imagecodecs.jpegls_encode(_unsigned(values), out=2 * values.nbytes + 4096))
    # A SPIFF header comes first; it ends with a start marker, where the bare stream begins.
    return stream[stream.index(_JPEG_LS_FRAME) :]


def _encode_jpeg_2000(values: Pixels, bits_stored: int) -> bytes:
    stream = imagecodecs.jpeg2k_encode(
        np.ascontiguousarray(values),
        codecformat="j2k",
        reversible=True,
        bitspersample=bits_stored,
        planar=False,
        mct=False,
    )
    return bytes(stream)
