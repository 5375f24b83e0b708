"""One file or folder for each kind of process. `runtime/table.py` says what each reads and writes."""
