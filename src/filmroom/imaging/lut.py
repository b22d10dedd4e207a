"""Lookup tables: Modality, VOI and palette (PS3.3 sections C.11.1, C.11.2 and C.7.6.3.1.5)."""

from dataclasses import dataclass

import numpy as np

from filmroom.dicom.pixel_format import Pixels
from filmroom.dicom.tree import Item
from filmroom.errors import InvalidDataError

_DISCRETE, _LINEAR, _INDIRECT = range(3)


@dataclass(frozen=True)
class Lut:
    first_input: int
    entries: Pixels
    bits: int

    def lookup(self, values: Pixels) -> Pixels:
        """Values beyond either end get the entry at that end."""
        if values.dtype.kind in "iu" and values.itemsize < 8:
            return self.entries.take(values.astype(np.intp) - self.first_input, mode="clip")
        positions = np.nan_to_num(np.asarray(values, np.float64)) - self.first_input
        return self.entries[np.rint(np.clip(positions, 0, self.entries.size - 1)).astype(np.intp)]

    def brightness(self, values: Pixels) -> Pixels:
        """From 0 to 1."""
        return self.lookup(values) / ((1 << self.bits) - 1)


def read_lut(item: Item, name: str, *, signed: bool) -> Lut:
    """An item of the Modality or the VOI LUT Sequence. `signed` tells of its input."""
    count, first_input, bits = _descriptor(item, "LUTDescriptor", name, signed)
    entries = _entries(item.value("LUTData"), count, bits, name)
    used_bits = max(1, int(entries.max()).bit_length())
    # Devices state 16 bits for entries of 12 or fewer, and the reverse.
    return Lut(first_input, entries, bits if 0 <= bits - used_bits < 4 else used_bits)


def read_palette(item: Item, *, signed: bool) -> list[Lut]:
    """The red, green and blue tables."""
    tables = []
    for colour in ("Red", "Green", "Blue"):
        keyword, name = f"{colour}PaletteColorLookupTable", f"{colour.lower()} palette"
        count, first_input, bits = _descriptor(item, f"{keyword}Descriptor", name, signed)
        if plain := item.value(f"{keyword}Data"):
            entries = _entries(plain, count, bits, name)
        else:
            entries = _expand(item.value(f"Segmented{keyword}Data"), count, bits, name)
        tables.append((first_input, entries))
    # 8-bit colours turn up in either half of 16-bit entries, whatever the descriptor says.
    bits = 16 if any(entries.max() > 0xFF for _, entries in tables) else 8
    return [Lut(first_input, entries, bits) for first_input, entries in tables]


def _descriptor(item: Item, keyword: str, name: str, signed: bool) -> tuple[int, int, int]:
    numbers = [int(number) for number in item.numbers(keyword)]
    if len(numbers) != 3:
        raise InvalidDataError(f"the {name} has no valid descriptor")
    count, first_input, bits = numbers
    if signed and first_input >= 0x8000:
        first_input -= 0x10000
    return count & 0xFFFF or 0x10000, first_input, bits


def _entries(value: bytes, count: int, bits: int, name: str) -> Pixels:
    if len(value) >= 2 * count:
        return np.frombuffer(value, "<u2", count)
    if bits <= 8 and len(value) >= count:
        return np.frombuffer(value, np.uint8, count)
    raise InvalidDataError(f"the {name} has {len(value):,} bytes for {count:,} entries")


def _expand(value: bytes, count: int, bits: int, name: str) -> Pixels:
    """Segmented palette data (PS3.3 section C.7.9.2)."""
    size = 1 if bits <= 8 else 2
    words: list[int] = np.frombuffer(value, f"<u{size}", len(value) // size).tolist()
    entries: list[int] = []

    def add_segment(position: int, *, copying: bool) -> int:
        kind, length = words[position : position + 2]
        position += 2
        if kind == _DISCRETE and length:
            entries.extend(words[position : position + length])
            return position + length
        if kind == _LINEAR and length:
            ramp = np.linspace(entries[-1], words[position], length + 1)[1:]
            entries.extend(np.rint(ramp).astype(int).tolist())
            return position + 1
        if kind != _INDIRECT or copying:
            raise ValueError(kind)
        source = int.from_bytes(value[position * size : position * size + 4], "little") // size
        for _ in range(length):
            if len(entries) < count:
                source = add_segment(source, copying=True)
        return position + 4 // size

    position = 0
    try:
        while len(entries) < count:
            position = add_segment(position, copying=False)
    except (ValueError, IndexError) as error:
        raise InvalidDataError(f"the {name} is missing or damaged") from error
    return np.array(entries[:count], np.uint16)
