"""The science, on arrays. Causal, deterministic, and free of I/O beyond loading its own weights."""
