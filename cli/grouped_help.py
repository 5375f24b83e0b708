"""The layout of `--help`: commands by what one wants to do, and arguments by their plain names."""

from typing import Any

from typer.core import TyperGroup

SECTIONS = {
    "Listen": "run status tap",
    "Steer a run": "sound volume swap shadow set mark start stop record speed add remove restart move",
    "Work on files": "analyze hrv sonify evaluate denoise patient study",
    "Recordings": "recordings export report archive alerts",
    "Set up": "doctor devices sounds emulate keys token service",
}
_SUMMARY_WIDTH = 90


class GroupedHelp(TyperGroup):
    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        command = super().get_command(ctx, cmd_name)
        for each in (command, *getattr(command, "commands", {}).values()):
            for parameter in getattr(each, "params", ()):
                if parameter.param_type_name == "argument":
                    _show_plainly(parameter)
                else:  # Typer would add limits as formulas, such as [x>=0]. A refusal names them.
                    parameter._get_number_range_help_str = lambda: None
        return command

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


def _show_plainly(argument: Any) -> None:
    """Typer would add the Python type, and brackets and dots to those that the name has already."""
    name = (argument.metavar or argument.name.upper()).strip("[]")
    usage = name if argument.required else f"[{name}]"
    argument.get_usage_pieces = lambda ctx: [usage]
    argument.get_help_record = lambda ctx: (name, argument.help) if argument.help else None
