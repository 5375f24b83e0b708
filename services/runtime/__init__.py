"""What the processes stand on: the run they belong to, following streams, and hosting a stage."""
