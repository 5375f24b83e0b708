"""Text for the terminal: tables and failures."""

from collections.abc import Sequence


def failure(cause: object) -> str:
    return f"cardiobus: {' '.join(str(cause).splitlines())}"


def aligned(rows: Sequence[Sequence[str]], left: int | None = None) -> str:
    """A table. With `left`, the columns from that one on are aligned to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        return (cell.ljust if left is None or column < left else cell.rjust)(widths[column])

    return "\n".join("  ".join(padded(*each) for each in enumerate(row)).rstrip() for row in rows)
