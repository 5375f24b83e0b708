"""Designs turn events into notes; outputs play them."""
