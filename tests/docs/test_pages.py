"""What the manual says can be found: its links, commands, flags, settings and imports."""

import re
import tomllib
from urllib.parse import unquote

import pytest
from promises.entrances import commands
from promises.python_surface import public_names
from support.manual import PAGES, ROOT, blocks, examples, prose_of, text_of

from filmroom.dental import load_layouts
from filmroom.settings import Settings, load_settings

COMMANDS = dict(commands())


def anchors_in(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    slugs = [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]
    return {*slugs, *(f"{slug}-{slugs[:at].count(slug)}" for at, slug in enumerate(slugs))}


def links_in(page):
    prose = re.sub(r"`[^`]*`", "", prose_of(page))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        path, _, anchor = unquote(link).partition("#")
        yield link, (PAGES[page].parent / path).resolve() if path else PAGES[page], anchor


def test_every_link_resolves():
    links = [(page, *found) for page in PAGES for found in links_in(page)]
    anchors = {path.resolve(): anchors_in(page) for page, path in PAGES.items()}
    broken = [
        f"{page}: {link}"
        for page, link, target, anchor in links
        if not target.exists() or (anchor and anchor not in anchors.get(target.resolve(), ()))
    ]
    assert not broken and len(links) > 100


def test_the_readme_leads_to_every_page():
    assert set(PAGES) - {target.name for _, target, _ in links_in("README.md")} == {"README.md"}


def rows_in(text):
    """What each row of a table lists in its first cell, and the pages that it leads to."""
    for cell, rest in re.findall(r"^\| (`.*?) \|(.*)", text, re.MULTILINE):
        pages = re.findall(r"\]\(([\w-]+\.md)", rest)
        yield re.findall(r"`([^`]+)`", cell), "".join(map(text_of, pages))


def commands_among(spans):
    group = ""  # In "`bin put`, `list`", the second is of the same group.
    for words in filter(None, (re.findall(r"(?<!\S)[a-z]+(?!\S)", span) for span in spans)):
        group = words[0] if words[1:] else group
        yield f"{group} {words[-1]}".strip()


def test_every_command_is_listed():
    """A group may stand alone, if its page lists the commands."""
    listed = set()
    for spans, further in rows_in(text_of("commands.md")):
        listed |= (here := set(commands_among(spans)))
        there = (name for inner, _ in rows_in(further) for name in commands_among(inner))
        listed |= {name for name in there if name.split()[0] in here}
    runnable = {name for name, one in COMMANDS.items() if not hasattr(one, "commands")}
    assert {name.removeprefix("filmroom ") for name in runnable} - listed == set()


def test_every_setting_is_listed():
    """`tls_…` stands for those that its page names."""
    listed = set()
    for spans, further in rows_in(text_of("commands.md")):
        for span in spans:
            listed |= set(re.findall(rf"\b{span[:-1]}\w+", further) if "…" in span else [span])
    assert set(Settings.model_fields) - listed == set()


def test_commands_and_flags_in_the_prose_exist():
    spans = [(p, s) for p in PAGES for s in re.findall(r"`(filmroom [^`]+)`", prose_of(p))]
    assert len(spans) > 20
    for page, span in spans:
        name, *words = re.sub(r"[][]", "", span).split()
        while words and words[0].islower() and words[0][0] != "-":
            if not hasattr(COMMANDS[name], "commands"):
                break
            name += f" {words.pop(0)}"
            assert name in COMMANDS, f"{page}: {span}"
        known = {flag for one in COMMANDS[name].params for flag in (*one.opts, *one.secondary_opts)}
        assert {word for word in words if word[0] == "-"} <= {*known, "--help"}, f"{page}: {span}"


def test_examples_import_only_what_is_public():
    public = {f"{package}.{name}" for package, name, _ in public_names()}
    public |= {package for package, _, _ in public_names()}
    imports = re.compile(r"^from (filmroom\S*) import (\([^)]*\)|.*)", re.MULTILINE)
    used = {
        f"{package}.{name}"
        for page in PAGES
        for code in examples(page, "python")
        for package, names in imports.findall(code)
        for name in re.findall(r"\w+", names)
    }
    assert used - public == set() and used


@pytest.mark.parametrize(
    ("page", "code"),
    [pytest.param(p, code, id=p) for p in PAGES for kind, code in blocks(p) if kind == "toml"],
)
def test_toml_loads(page, code, tmp_path):
    (file := tmp_path / "filmroom.toml").write_text(code, "utf-8")
    values = tomllib.loads(code)
    if "layout" in values:
        assert [one.name for one in load_layouts(file)] == [v["name"] for v in values["layout"]]
    elif page == "conformance.md":  # the validator's own rules, which are no user's file
        rules = (ROOT / "src/filmroom/conformance").rglob("*.toml")
        assert values.keys() <= {key for r in rules for key in tomllib.loads(r.read_text("utf-8"))}
    else:
        assert load_settings(tmp_path).model_fields_set >= values.keys()
