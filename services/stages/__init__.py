"""The deterministic stages: each serves a live process, `analyze` and recovery alike."""
