"""A scenario at many values: `evaluate`, `sensitivity`, and the runner that `calibrate` shares."""
