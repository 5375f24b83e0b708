"""What is happening now: vitals, alarms and traces, as the bus tells them."""
