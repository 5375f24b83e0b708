"""Our synthesiser, on numpy alone: notes in, stereo frames out."""

RATE = 48_000
