"""`cardiobus keys`."""

import typer

from ..options import DataDirOption


def register(app: typer.Typer) -> None:
    app.command()(keys)


def keys(data_dir: DataDirOption = None) -> None:
    """Make this node's key for an encrypted bus.

    It prints a line for the config. A key that exists is kept. Only nodes in the config can join the bus.

    \b
    Example, on each node:
      cardiobus keys
    """
    from ...bus.keys import create, load
    from ...runtime.data_dir import DataDir

    data = DataDir.at(data_dir)
    data.create()
    pair = load(data.keys) if data.keys.exists() else create(data.keys)
    print(f"# Paste this under [nodes.NAME] of this machine. The secret half stays in {data.keys}.")
    print(f'key = "{pair.public}"')
