"""The process that turns events into sound."""
