"""Records the public surface: `PYTHONPATH=tests python -m promises.surface [--force]`."""

import sys
from pathlib import Path

from promises.entrances import command_facts, route_facts, setting_facts
from promises.facts import compare, read, written
from promises.python_surface import PythonSurface

RECORD = Path(__file__).with_name("recorded")
PARTS = {
    "python": lambda: PythonSurface().facts,
    "commands": command_facts,
    "settings": setting_facts,
    "routes": route_facts,
}
_UPDATE = "`PYTHONPATH=tests .venv/bin/python -m promises.surface`"
BREAK = (
    "This breaks programs that were written against a release. Keep the old form working beside "
    f"the new one. Only if the old form was never released, run {_UPDATE} with --force."
)
ADDITION = (
    "This adds to what every later release must keep. If users need it, describe it in the "
    f"manual and run {_UPDATE}. If they do not, make it private."
)


def changes_in(file, facts):
    return compare(read(file.read_text("utf-8")) if file.exists() else {}, facts)


def advice(changes):
    """Empty if nothing has changed."""
    told = ((BREAK, changes.breaks), (ADDITION, changes.additions))
    return "\n\n".join("\n  ".join([words, *lines]) for words, lines in told if lines)


def update(parts, folder, *, force):
    """Returns the exit status. After a refusal, no file has changed."""
    files = {folder / f"{name}.txt": facts for name, facts in parts.items()}
    changes = [changes_in(file, facts) for file, facts in files.items()]
    breaks = [line for one in changes for line in one.breaks]
    if breaks and not force:
        print(BREAK, *breaks, sep="\n  ", file=sys.stderr)
        return 1
    folder.mkdir(exist_ok=True)
    for file, facts in files.items():
        file.write_text(written(facts), "utf-8")
    print(f"Recorded {sum(len(one.additions) for one in changes)} additions, {len(breaks)} breaks.")
    return 0


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["--force"]):
        sys.exit(__doc__)
    now = {name: facts() for name, facts in PARTS.items()}
    sys.exit(update(now, RECORD, force="--force" in sys.argv))
