"""`abm.calibrate`: fitting any keys of a scenario to a time series, to feeding trials or to patterns."""
