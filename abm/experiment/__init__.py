"""Running a whole scenario: sweeps, workers, tables and result folders."""
