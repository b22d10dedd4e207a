"""Bytes to text. A file that does not mark its encoding is never read in silence."""

import codecs
import re

from filmroom.tabular.sheets import TableError

# UTF-32's mark starts like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
USUAL = "windows-1252"
CODE_PAGES = {
    USUAL: "Western European",
    "windows-1250": "Central European",
    "windows-1251": "Cyrillic",
    "windows-1253": "Greek",
    "windows-1254": "Turkish",
    "windows-1255": "Hebrew",
    "windows-1256": "Arabic",
    "windows-1257": "Baltic",
    "macintosh": "Excel for Mac",
    "cp850": "MS-DOS",
    "cp932": "Japanese",
    "gb18030": "Chinese",
    "big5": "Traditional Chinese",
    "cp949": "Korean",
}
# Each language's letters beyond ASCII.
_ALPHABETS = {
    USUAL: "äöüßé àâæçéèêëîïôœùûüÿ áéíñóúü àèéìòù áàâãçéêíóôõú æøåé åäöé",
    "windows-1250": "áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž ąćęłńóśźż áéíóöőúüű ăâîşţ čćđšž",
    "windows-1254": "çğışöüİ",
    "windows-1257": "ąčęėįšųūž āčēģīķļņšūž",
}
# What another code page looks like in the usual one.
_GARBLED = re.compile(
    r"[À-ÿ]{4}|\b[À-ÿ]{2,}\b|[a-z][À-ÞŒŸ]|[\ufffdŠŽšž‚ƒ†‡ˆ‰˜¤¦¨¬¯¸]"
    r"|[A-Za-z][¡-¬®-³¶¸-¿„…‹›“”‘•™][A-Za-z]|[a-z][³¹±¿¾]|[£¥¯][a-z]"
)
_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")


def decode(content: bytes, encoding: str = "") -> tuple[str, list[str]]:
    """The text, and what was assumed. `encoding` is for files that do not show theirs."""
    named = _known(encoding) if encoding else ""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), "")
    if certain := marked or _unmarked_utf_16(content):
        return _strictly(content, certain), []
    # No real text in a code page is valid UTF-8 too.
    if named and not _is_utf_8(content):
        return _strictly(content, named), []
    if _is_utf_8(content):
        return content.decode(), []
    return _in_the_usual_code_page(content)


def _known(encoding: str) -> str:
    try:
        b"a".decode(encoding, "replace")
    except (LookupError, ValueError):
        raise TableError(f"{encoding!r} is not an encoding; try utf-8 or {USUAL}") from None
    return encoding


def _is_utf_8(content: bytes) -> bool:
    return content.decode(errors="ignore").encode() == content


def _unmarked_utf_16(content: bytes) -> str:
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) * 8 < len(content[:2000]) or min(even, odd) * 8 >= max(even, odd):
        return ""
    return "utf-16-be" if even > odd else "utf-16-le"


def _strictly(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeError as error:
        before = content[: getattr(error, "start", 0)].decode(encoding, "replace")
        line = before.count("\n") + 1
        raise TableError(f"line {line} is not valid {encoding}; save it as CSV UTF-8") from None


def _in_the_usual_code_page(content: bytes) -> tuple[str, list[str]]:
    words = list(dict.fromkeys(_WORD.findall(content)))
    if any(len(word) > 3 and _is_utf_8(word) for word in words):
        raise TableError(
            "it seems to mix encodings; save it as CSV UTF-8, or name one (--encoding)"
        )
    sample = b" ".join(words)
    fitting = [name for name in _ALPHABETS if _is_one_language(sample, name)]
    odd = [word for word in words if _GARBLED.search(word.decode(USUAL, "replace"))]
    usual = sample.decode(USUAL, "replace")
    if not odd and (not fitting or any(sample.decode(n, "replace") == usual for n in fitting)):
        shown = ", ".join(word.decode(USUAL) for word in words[:5])
        return content.decode(USUAL), [
            f"it does not say its encoding, and was read as {USUAL}: {shown}; "
            "if that is misspelt, remove what it added, and name the encoding"
        ]
    sample = b" ".join((odd or words)[:2])[:40]
    readings = [
        f"{sample.decode(name, 'ignore')} in {name}"
        for name in (*fitting, *(name for name in CODE_PAGES if name not in fitting))
        if "\ufffd" not in content.decode(name, "replace")
    ]
    raise TableError(
        "it does not say its encoding, so names could be garbled; name the encoding "
        f"(--encoding) in which this reads right: {'; '.join(readings)}"
    )


def _is_one_language(sample: bytes, encoding: str) -> bool:
    text = sample.decode(encoding, "replace")
    letters = {c if c == "İ" else c.lower() for c in text if not c.isascii() and c.isalpha()}
    return any(letters <= set(alphabet) for alphabet in _ALPHABETS[encoding].split())
