"""`cardiobus doctor`: what is missing, and how to get it."""

import json
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(doctor)


def doctor(as_json: Annotated[bool, typer.Option("--json", help="Print a list of objects.")] = False) -> None:
    """Say what this machine lacks, and how to get it.

    What is "absent" is needed only for that sensor or output. If anything is "MISSING", which is
    always needed, the exit status is 1.

    \b
    Examples:
      cardiobus doctor
    """
    from ...devices.system_checks import run_checks

    findings = run_checks()
    if as_json:
        print(json.dumps([finding._asdict() for finding in findings], indent=2))
    else:
        width = max(len(finding.subject) for finding in findings)
        for finding in findings:
            mark = "ok" if finding.ok else "MISSING" if finding.required else "absent"
            print(f"{mark:8} {finding.subject:{width}}  {finding.detail}")
    if any(finding.required and not finding.ok for finding in findings):
        raise typer.Exit(1)
