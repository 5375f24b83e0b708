"""Whether each second of a lead can be used, and if not, why."""
