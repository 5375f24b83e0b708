"""The default detector: a band-pass proposes candidates, and two small networks judge them."""
