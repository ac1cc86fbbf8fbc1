"""From files of feeding trials to fitted parameters, calibrated agents and selectivity coefficients."""
