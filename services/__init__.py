"""The message types, the table of services, and one thin module per process."""
