"""One module per command, each with `register(app)`. Heavy imports wait inside the functions."""
