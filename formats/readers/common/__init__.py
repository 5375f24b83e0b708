"""What the readers share: their result, column names, time stamps, and tables of numbers."""
