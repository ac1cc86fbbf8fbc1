"""`fit`, `combine` and `predict`: the public face of reading, likelihood and calibration."""
