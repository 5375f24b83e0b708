"""The list of commands in `--help`, by what one wants to do."""

from typing import Any

from typer.core import TyperGroup

SECTIONS = {
    "Listen": "run status tap",
    "Steer a run": "sound volume swap shadow set mark start stop record speed add remove restart move",
    "Work on files": "analyze hrv sonify evaluate denoise patient",
    "Recordings": "recordings export report archive alerts",
    "Set up": "doctor devices sounds emulate keys token service",
}
_SUMMARY_WIDTH = 90


class GroupedHelp(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        sections = {title: names.split() for title, names in SECTIONS.items()}
        listed = {name for names in sections.values() for name in names}
        sections["More"] = sorted(self.commands.keys() - listed)
        width = max(map(len, self.commands))
        for title, names in sections.items():
            rows = [(n.ljust(width), self.commands[n].get_short_help_str(_SUMMARY_WIDTH)) for n in names]
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
