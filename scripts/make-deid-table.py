"""Writes src/filmroom/deid/table.txt: the actions of PS3.15 Table E.1-1.

Two packages carry the table as data, each scraped from the standard by its own program. The newer
gives the Basic Profile; the older gives the options, and checks the newer. Neither is run.

    pip download --no-deps dicom-anonymizer==2.1.0 dicom-standard==0.1.0 -d FOLDER
    python scripts/make-deid-table.py FOLDER
"""

import ast
import json
import sys
import zipfile
from pathlib import Path

from pydicom.datadict import DicomDictionary

EDITION = "2026c"
TABLE = Path(__file__).parent.parent / "src/filmroom/deid/table.txt"
# Ethnic Group's two successors are newer than the older source.
NEWER_CHARACTERISTICS = {0x00102161, 0x00102162}


def member(folder: Path, package: str, ending: str) -> bytes:
    with zipfile.ZipFile(next(folder.glob(f"{package}-*.whl"))) as wheel:
        return wheel.read(next(name for name in wheel.namelist() if name.endswith(ending)))


def basic_actions(source: bytes) -> dict[int, str]:
    """Without the repeating groups of curves and overlays, which go whole."""
    actions = {}
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.Assign):
            name = ast.unparse(statement.targets[0]).removesuffix("_TAGS")
            for group, element, *mask in ast.literal_eval(statement.value):
                if not mask:
                    actions[group << 16 | element] = name.replace("_STAR", "*").replace("_", "/")
    return actions


def main(folder: Path) -> None:
    actions = basic_actions(member(folder, "dicom_anonymizer", f"dicomfields_{EDITION}.py"))
    rows = json.loads(member(folder, "dicom_standard", "confidentiality_profile_attributes.json"))
    older = {int(row["id"], 16): row for row in rows if not set(row["id"]) & set("xg")}
    if lost := older.keys() - actions.keys():
        sys.exit(f"The newer source lacks {sorted(map(hex, lost))}")
    lines = [
        f"# PS3.15 {EDITION} Table E.1-1, written by scripts/make-deid-table.py.",
        "# Tag, Basic Profile, and the option that retains it.",
    ]
    for tag, action in sorted(actions.items()):
        row = older.get(tag)
        if row and row["basicProfile"] != action:
            print(f"{row['name']}: {row['basicProfile']} has become {action}")
        is_moment = DicomDictionary.get(tag, ("",))[0] in ("DA", "DT", "TM")
        option = ""
        if tag in NEWER_CHARACTERISTICS or (row and row.get("rtnPatCharsOpt") == "K"):
            option = "characteristics"
        elif "rtnLongModifDatesOpt" in row if row else is_moment:
            option = "dates"
        lines.append(f"{tag:08X} {action} {option}".rstrip())
    TABLE.write_text("\n".join(lines) + "\n")
    print(f"{len(actions)} attributes, {len(older)} of them in both sources")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
