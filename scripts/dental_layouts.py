"""Writes docs/dental-layouts.md from the layouts that are shipped."""

from collections.abc import Iterable
from pathlib import Path

from filmroom.dental import Layout, all_layouts

PAGE = Path(__file__).parents[1] / "docs" / "dental-layouts.md"
MM_ACROSS, MM_DOWN, GAP = 3.6, 8, 2

INTRODUCTION = """\
# Dental layouts

<!-- Written by scripts/dental_layouts.py. -->

The layouts that [`filmroom dental`](dental.md) knows. Those named `DL-` are the JSOMR layouts of
DICOM CP-1444. The others are Filmroom's. The patient's right is on the left of each.

**The geometry is nominal.** The standard gives figures but no measures, so the arrangement and
each film's orientation are model-labelled from its figures. Films are 22 x 35 mm (pedodontic),
31 x 41 mm (standard) or 57 x 76 mm (occlusal), and a film whose size is not published is standard.

## Repairs to the published table

Teeth that the table lists twice for one position are listed once. These lists were changed; the
new teeth are inferred from the opposite side or jaw, or from like layouts.

| Layout | Position | Published | Used |
|---|---|---|---|
{repairs}

In DL-P003B and DL-P003C the table gives the codes 13 and 14 to both rows; the upper ones are 03
and 04, as in the figures. The titles of DL-S003A and DL-C008A were mended to count their films.
"""


def spaced(teeth: Iterable[object]) -> str:
    return " ".join(map(str, dict.fromkeys(teeth)))


def picture(layout: Layout) -> str:
    width, height = layout.canvas
    grid = [
        [" "] * round((width + GAP) / MM_ACROSS) for _ in range(round((height + GAP) / MM_DOWN))
    ]
    for position in layout.positions:
        x, y, across, down = position.rect
        left, right = round(x / MM_ACROSS), round((x + across + GAP) / MM_ACROSS)
        top, bottom = round(y / MM_DOWN), round((y + down + GAP) / MM_DOWN)
        inner = right - left - 2
        for row in range(top, bottom):
            code = position.code if row == (top + bottom - 1) // 2 else ""
            edges = {top: f"┌{'─' * inner}┐", bottom - 1: f"└{'─' * inner}┘"}
            grid[row][left:right] = edges.get(row, f"│{code:^{inner}}│")
    return "\n".join("".join(row).rstrip() for row in grid)


def section(layout: Layout) -> str:
    rows = "".join(
        f"| {each.code} | {each.kind} | {each.size} | {each.orientation} | {spaced(each.teeth)} |\n"
        for each in layout.positions
    )
    numbers = "ISO 3950" if layout.species == "human" else "Triadan"
    return (
        f"\n## {layout.name}\n\n{layout.title}\n\n```text\n{picture(layout)}\n```\n\n"
        f"| Position | Kind | Size | Orientation | Teeth ({numbers}) |\n"
        f"|---|---|---|---|---|\n{rows}"
    )


def page() -> str:
    repairs = "\n".join(
        f"| {layout.name} | {each.code} | {spaced(each.published)} | {spaced(each.teeth)} |"
        for layout in all_layouts()
        for each in layout.positions
        if each.published and set(each.published) != {tooth.number for tooth in each.teeth}
    )
    return INTRODUCTION.format(repairs=repairs) + "".join(map(section, all_layouts()))


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
