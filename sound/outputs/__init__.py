"""The outputs. None of them knows about hearts: each only plays notes."""
