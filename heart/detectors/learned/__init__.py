"""The default detector: a band-pass proposes candidates, and two small networks classify them."""
