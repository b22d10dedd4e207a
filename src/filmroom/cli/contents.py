"""The commands in `filmroom --help`, grouped by what a person wants to do."""

from typing import Any

from typer.core import TyperGroup

SECTIONS = {
    "Start": "demo serve status",
    "Images": "import export find deidentify validate correct bin",
    "The day's work": "order capture station outbox print sr link",
    "Specialities": "vet dental pet",
    "Devices and other archives (peers)": "device echo send retrieve commit worklist forward job",
    "Keeping it safe": "backup restore verify reindex migrate tls",
    "People and programs": "user token audit",
}


class Contents(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        sections = {title: names.split() for title, names in SECTIONS.items()}
        placed = {name for names in sections.values() for name in names}
        if others := [name for name in self.commands if name not in placed]:
            sections["Other"] = others
        width = max(map(len, self.commands))
        for title, names in sections.items():
            with formatter.section(title):
                formatter.write_dl(
                    [(n.ljust(width), self.commands[n].get_short_help_str(200)) for n in names]
                )
        formatter.write_paragraph()
        formatter.write_text("`filmroom COMMAND --help` says more about each.")
