"""The same stages without processes, for the commands that work on files."""
