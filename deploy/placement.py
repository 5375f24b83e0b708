"""Where services have been moved to. Each node keeps this on its disk, and tells the others."""

from collections.abc import Mapping
from contextlib import suppress

from msgspec import Struct
from msgspec.structs import replace

from ..runtime import json_files
from ..runtime.data_dir import DataDir
from ..runtime.manifest import Manifest, Program
from .plan import home_of


class Move(Struct, frozen=True, order=True):
    """The `number`th move of a program, to `node`. It holds while the config still puts it on `home`."""

    number: int
    node: str
    home: str


class StoredMoves(json_files.VersionedJson):
    moves: dict[str, Move] = {}


class Placement:
    """The moves that are in force.

    Of two moves of one program the later wins, so nodes that hear each other agree.
    """

    def __init__(self, data: DataDir, manifest: Manifest) -> None:
        self._path, self._manifest = data.root / "placement.json", manifest
        self.moves: dict[str, Move] = {}
        stored = json_files.load(self._path, StoredMoves) if manifest.config.nodes else None
        if stored and not self.learn(stored.moves):
            self._store()

    def learn(self, moves: Mapping[str, Move]) -> bool:
        """True if there was news."""
        programs = {program.name: program for program in self._manifest.programs}
        news = {
            name: move
            for name, move in moves.items()
            if name in programs and self._holds(programs[name], move)
            if name not in self.moves or move > self.moves[name]
        }
        if news:
            self.moves |= news
            self._store()
        return bool(news)

    def claim(self, program: Program) -> None:
        """Move a program to this node."""
        number = self.moves[program.name].number + 1 if program.name in self.moves else 1
        home = home_of(program.service, self._manifest.config)
        self.learn({program.name: Move(number, self._manifest.node, home)})

    def placed(self, program: Program) -> Program:
        move = self.moves.get(program.name)
        return replace(program, node=move.node) if move else program

    def _holds(self, program: Program, move: Move) -> bool:
        config = self._manifest.config
        home = home_of(program.service, config)
        return program.is_movable and move.node in config.nodes and move.home == home

    def _store(self) -> None:
        with suppress(OSError):  # On a full disk the other nodes still remember.
            json_files.store(self._path, StoredMoves(moves=self.moves))
