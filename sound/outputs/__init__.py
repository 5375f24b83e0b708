"""The outputs. Each plays notes, and `osc` also sends the heart's events."""
