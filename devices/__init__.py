"""Drivers: bytes to samples."""
