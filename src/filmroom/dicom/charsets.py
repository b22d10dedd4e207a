"""Text in the character sets of PS3.3 C.12.1.1.2, and in those that devices use unannounced."""

import codecs
import re
from collections.abc import Iterable

from filmroom.errors import FilmroomError

ASCII, LATIN_1, UTF_8 = "ISO_IR 6", "ISO_IR 100", "ISO_IR 192"

# ISO-IR number: Python codec, and the escape sequence that designates it (PS3.3 table C.12-3, 4).
_REGISTER = {
    "100": ("latin_1", b"-A"),
    "101": ("iso8859_2", b"-B"),
    "109": ("iso8859_3", b"-C"),
    "110": ("iso8859_4", b"-D"),
    "144": ("iso8859_5", b"-L"),
    "127": ("iso8859_6", b"-G"),
    "126": ("iso8859_7", b"-F"),
    "138": ("iso8859_8", b"-H"),
    "148": ("iso8859_9", b"-M"),
    "203": ("iso8859_15", b"-b"),
    "166": ("iso8859_11", b"-T"),
    "13": ("shift_jis", b")I"),
    "149": ("euc_kr", b"$)C"),
    "58": ("gb2312", b"$)A"),
}
_UPPER_HALVES = {escape: codec for codec, escape in _REGISTER.values()}
_KANJI = (b"$B", b"$(D")
_CODECS = {number: codec for number, (codec, _) in _REGISTER.items()} | {
    **dict.fromkeys(("", "6", "87", "159"), "ascii"),
    "192": "utf_8",
    "GB18030": "gb18030",
    "GBK": "gbk",
}
# Sets that an answer can be written in without code extensions.
_WRITABLE = {f"ISO_IR {n}": _CODECS[n] for n in _REGISTER if n not in ("13", "149", "58")} | {
    UTF_8: "utf_8",
    "GB18030": "gb18030",
    "GBK": "gbk",
}
_ESCAPE = re.compile(rb"\x1b([ -/]+[0-~])")
_DELIMITER = re.compile(rb"[\\^=\r\n\t\f]")
_C1_CONTROL = re.compile("[\x80-\x9f]")


def _declared_codec(term: str) -> str | None:
    """Spelling is forgiven: `ISO-IR 100`, `ISO_IR100` and `iso 2022 ir 100` are one."""
    return _CODECS.get(re.sub(r"^ISO(2022)?IR", "", re.sub(r"[\W_]", "", term.upper())))


def codec_for(name: str) -> str:
    """The codec for a DICOM term such as `ISO_IR 144`, or a code page such as `windows-1251`."""
    try:
        codec = codecs.lookup(_declared_codec(name) or name).name
        if b"Az09^ \\".decode(codec) == "Az09^ \\" and "escape" not in codec:
            return codec
    except (LookupError, ValueError):
        pass
    raise FilmroomError(
        f"{name!r} is not a character set; try ISO_IR 100, ISO_IR 144, UTF-8 or windows-1250"
    )


def writable_term(name: str) -> str:
    """The DICOM term for a set that needs no code extensions, such as `ISO_IR 192` for `UTF-8`."""
    codec = codec_for(name.strip())
    for term, known in {ASCII: "ascii", **_WRITABLE}.items():
        if codecs.lookup(known).name == codec:
            return term
    raise FilmroomError(
        f"answers cannot be written in {name!r}; choose {ASCII} (ASCII), {', '.join(_WRITABLE)}"
    )


class TextReader:
    """Decodes one data set's text. `guess` names the codec used in place of the declared one."""

    def __init__(self, declared: str, fallback: str = "") -> None:
        self._declared, self._fallback = declared, fallback
        self.guess = ""

    def read(self, value: bytes) -> str:
        if value.isascii() and b"\x1b" not in value:
            return value.decode("ascii")
        codec = _declared_codec(self._declared.partition("\\")[0])
        # Latin-1 text is all but never valid UTF-8 too, and UTF-8 is often labelled Latin-1.
        if codec == "latin_1" and b"\x1b" not in value and (text := _attempt(value, "utf_8")):
            self.guess = "utf-8"
            return text
        if text := _attempt(value, codec or "ascii"):
            return text
        for guess in (self._fallback and codec_for(self._fallback), "utf-8", "cp1252"):
            if guess and (text := _attempt(value, guess)):
                self.guess = guess
                return text
        self.guess = "iso8859-1"
        return value.decode("latin_1")


def _attempt(value: bytes, codec: str) -> str | None:
    try:
        text = _decode_extended(value, codec) if b"\x1b" in value else value.decode(codec)
    except (UnicodeError, KeyError):
        return None
    # These controls are how a Windows code page looks when it is read as ISO 8859.
    return None if _C1_CONTROL.search(text) else text


def _decode_extended(value: bytes, initial: str) -> str:
    """Code extensions (PS3.5 section 6.1.2.5)."""
    first, *rest = _ESCAPE.split(value)
    text, upper = first.decode(initial), initial
    for escape, run in zip(rest[::2], rest[1::2], strict=True):
        if escape in _KANJI:
            text += (b"\x1b" + escape + run).decode("iso2022_jp_2")
            continue
        if escape not in (b"(B", b"(J"):
            upper = _UPPER_HALVES[escape]
        delimiter = _DELIMITER.search(run) if initial != "ascii" else None
        if delimiter:
            text += run[: delimiter.start()].decode(upper)
            run, upper = run[delimiter.start() :], initial
        text += run.decode(upper)
    return text


def charset_holding(texts: Iterable[str], preferred: str = "") -> tuple[str, str]:
    """The term and codec of a character set that holds every text; the preferred one if it can."""
    text = "".join(texts)
    for term in (preferred, LATIN_1):
        if term in _WRITABLE:
            try:
                text.encode(_WRITABLE[term])
            except UnicodeError:
                continue
            return term, _WRITABLE[term]
    return UTF_8, "utf_8"
