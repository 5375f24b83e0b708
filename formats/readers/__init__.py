"""One module per file format. Each turns a path into `Contents`, and reads no more than it must."""
