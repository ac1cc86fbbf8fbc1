"""The figures and result folders of `abm fit` and `abm selectivity`."""
