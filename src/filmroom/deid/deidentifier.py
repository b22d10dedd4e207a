"""De-identifies one object after another, with the same stand-ins for all."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO

from pydicom import Dataset, dcmread, dcmwrite
from pydicom.datadict import keyword_dict

from filmroom import vet
from filmroom.conformance.iods import definition_of
from filmroom.conformance.nodes import Node, read_item
from filmroom.deid import additions
from filmroom.deid.cleaning import Cleaner
from filmroom.deid.concerns import Concern, concerns_of, has_jpeg_streams
from filmroom.deid.profile import Options, is_dropped
from filmroom.deid.pseudonyms import KEY_BYTES, Pseudonyms
from filmroom.deid.streams import metadata_in
from filmroom.deid.writing import Copy, Pieces, chunks_of, in_order, length_of
from filmroom.dicom import part10, uids
from filmroom.dicom.charsets import UTF_8
from filmroom.dicom.dataset import read_dataset
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.tree import PIXEL_DATA, Item
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import FilmroomError, InvalidDataError
from filmroom.limits import DEFAULT_LIMITS, Limits

_DOCUMENT = keyword_dict["EncapsulatedDocument"]
_WHO = ("IssuerOfPatientID", "PatientID", "PatientName", "PatientBirthDate")
_LONGEST_CLUE = 1 << 16


class UncleanableError(FilmroomError):
    """The object's content may name the patient, and cannot be cleaned."""

    def __init__(self, concern: Concern) -> None:
        super().__init__(concern.message)
        self.concern = concern


@dataclass(frozen=True)
class Cleaned:
    """A whole file. Its long values are read from the source as `chunks` goes."""

    sop_class: str
    sop_instance: str
    transfer_syntax: str
    concerns: tuple[Concern, ...]
    _elements: dict[int, Pieces]
    _source: Item

    def _pieces(self) -> Pieces:
        meta = part10.file_header(self.sop_class, self.sop_instance, self.transfer_syntax)
        return [meta, *in_order(self._elements)]

    @property
    def length(self) -> int:
        return length_of(self._pieces())

    def chunks(self) -> Iterator[bytes]:
        return chunks_of(self._pieces(), self._source)

    def header(self) -> Dataset:
        """Without the attributes that hold a long value."""
        short = {t: p for t, p in self._elements.items() if all(type(one) is bytes for one in p)}
        content = b"".join(chunks_of(in_order(short), self._source))
        return read_dataset(EncodedDataSet.from_bytes(content, self.transfer_syntax))


class Deidentifier:
    """The same secret `key` gives the same UIDs, pseudonyms and shifts. Without one it is new."""

    def __init__(
        self,
        options: Options | None = None,
        key: bytes | None = None,
        *,
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        self.options, self._limits = options or Options(), limits
        self.pseudonyms = Pseudonyms(secrets.token_bytes(KEY_BYTES) if key is None else key)

    def dataset(
        self, dataset: Dataset, *, patient: str = ""
    ) -> tuple[Dataset, tuple[Concern, ...]]:
        """A cleaned copy, and what may still identify it.

        `patient` is any text that is the same for all objects of one patient. By default it is
        the issuer, ID, name and birth date; without an ID, the study too.
        """
        buffer = BytesIO()
        has_syntax = "TransferSyntaxUID" in getattr(dataset, "file_meta", ())
        try:
            dcmwrite(buffer, dataset, implicit_vr=None if has_syntax else False)
        except Exception as error:  # pydicom raises whatever comes
            raise InvalidDataError(f"the data set cannot be encoded: {error}") from error
        with self.open(part10.read_file(buffer).data, patient=patient) as cleaned:
            return dcmread(BytesIO(b"".join(cleaned.chunks()))), cleaned.concerns

    @contextmanager
    def open(
        self, data: EncodedDataSet, *, patient: str = "", charset: str = ""
    ) -> Iterator[Cleaned]:
        """`charset` is for text that is not in the declared one."""
        with open_tree(data, self._limits) as root:
            header = read_dataset(
                data, limits=self._limits, charset=charset, largest_value=_LONGEST_CLUE
            )
            yield self._clean(root, vet.describe(header), patient or _patient_of(root), charset)

    def _clean(self, root: Item, said: vet.Description, patient: str, charset: str) -> Cleaned:
        options, sop_class = self.options, root.text("SOPClassUID")
        concerns = list(concerns_of(root, is_animal=said.is_animal))
        blanks = _stream_metadata(root, concerns)
        uncleanable = [concern for concern in concerns if concern.is_uncleanable]
        if uncleanable and not options.include_uncleanable:
            raise UncleanableError(uncleanable[0])

        cleaner = Cleaner(root, options, self.pseudonyms, patient, charset)
        if said.microchip:  # it may be noted only in a comment
            cleaner.identity.add(said.microchip.text)
        public = Item(root.data, [one for one in root.elements if not is_dropped(one.tag)])
        elements = cleaner.clean(definition_of(read_item(public, Node()), sop_class))
        if (pixels := root.find(PIXEL_DATA)) and pixels.fragments is not None:
            elements[PIXEL_DATA] = cleaner.writer.fragments(PIXEL_DATA, pixels.fragments, blanks)
        _drop_bitmap_shutter(root, elements)
        notes = additions.restate_species(elements, cleaner, said, options)
        if uncleanable:
            elements |= _payload(root, cleaner, uncleanable[0])
        else:
            elements |= additions.pet_values(root, cleaner, options)

        pseudonym = self.pseudonyms.patient_id(patient)
        original = root.text("SOPInstanceUID")
        uid = self.pseudonyms.uid(original) if original else uids.new_uid()
        named = {"PatientID": pseudonym, "PatientName": f"{pseudonym}^"}
        elements |= cleaner.texts(named | {"SOPInstanceUID": uid})
        is_clean = not uncleanable and Concern.BURNED_IN not in concerns
        elements |= additions.record(elements, cleaner, options, notes, is_clean=is_clean)
        if not cleaner.is_ascii:
            elements |= cleaner.texts({"SpecificCharacterSet": UTF_8})

        if cleaner.has_local_codes:
            concerns.append(Concern.LOCAL_CODES)
        is_pet = root.text("Modality") == "PT" and root.find("Rows")
        if is_pet and not (options.keep_characteristics and options.shift_dates):
            concerns.append(Concern.NO_SUV)
        sop_class = sop_class if uids.is_well_formed(sop_class) else ""
        return Cleaned(sop_class, uid, cleaner.writer.syntax, tuple(concerns), elements, root)


def _patient_of(root: Item) -> str:
    keywords = _WHO if root.text("PatientID") else (*_WHO, "StudyInstanceUID")
    return ascii([root.text(keyword) for keyword in keywords])


def _stream_metadata(root: Item, concerns: list[Concern]) -> list[Copy]:
    pixels, syntax = root.find(PIXEL_DATA), root.data.transfer_syntax
    if pixels is None or not pixels.length:
        return []
    if has_jpeg_streams(syntax):
        # Streams that are not in fragments cannot be followed, and count as missing.
        fragments, frames = (pixels.fragments or [])[1:], int(root.number("NumberOfFrames", 1))
        try:
            return metadata_in(root, fragments, max(1, frames))
        except InvalidDataError:
            concerns.append(Concern.UNKNOWN_PIXELS)
    elif syntax in uids.NATIVE_SYNTAXES and pixels.fragments is not None:
        concerns.append(Concern.UNKNOWN_PIXELS)
    return []


def _drop_bitmap_shutter(root: Item, elements: dict[int, Pieces]) -> None:
    """It is an overlay, and those are gone."""
    if root.text("ShutterShape") == "BITMAP":
        for keyword in (
            "Shape",
            "OverlayGroup",
            "PresentationValue",
            "PresentationColorCIELabValue",
        ):
            elements.pop(keyword_dict[f"Shutter{keyword}"], None)


def _payload(root: Item, cleaner: Cleaner, why: Concern) -> dict[int, Pieces]:
    """What an uncleanable object is wanted for: its document, or its private bytes."""
    is_private = why in (Concern.RAW_DATA, Concern.UNKNOWN_CLASS)
    payload = {}
    for one in root.elements:
        is_creator = 0x10 <= one.tag & 0xFFFF <= 0xFF
        is_bytes = one.vr in (b"", b"OB", b"OW", b"OF", b"UN")
        wanted = one.tag == _DOCUMENT or (
            is_private and one.tag & 0x10000 and (is_creator or is_bytes)
        )
        if wanted and not one.undefined_length:
            vr = one.vr or (b"OB" if one.tag == _DOCUMENT else b"UN")
            payload[one.tag] = cleaner.writer.copy(root, one, vr)
    return payload
