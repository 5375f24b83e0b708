"""Numbered msgpack frames over ZeroMQ, kept and resent so that none is lost. Knows no cardiology."""
