"""Bluetooth LE sensors, through bleak."""
