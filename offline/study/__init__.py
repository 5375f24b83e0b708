"""A listening study, without its web server.

A `plan` says what is studied. The `schedule` orders a participant's trials, a `staircase` sets how hard they
are, and `stimuli` gives each its sound and trace. `progress` joins these and writes the `results`, from
which `summary` makes a page.
"""
