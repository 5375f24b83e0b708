"""One file or folder for each kind of process. `runtime/service_table.py` says what each reads and writes."""
