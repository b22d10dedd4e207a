"""The README and the pages under docs/, by file name."""

import re
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
_BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


def text_of(page):
    return PAGES[page].read_text("utf-8")


def prose_of(page):
    return _BLOCK.sub("", text_of(page))


def blocks(page):
    """Language and code."""
    return [(language, textwrap.dedent(code)) for language, code in _BLOCK.findall(text_of(page))]


def examples(page, language):
    return [code for found, code in blocks(page) if found == language]
