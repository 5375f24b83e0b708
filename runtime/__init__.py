"""What every process stands on: the two tables, messages, config, contracts, and the command layer."""
