"""The process of one source: a file, the simulated patient, or a sensor."""
