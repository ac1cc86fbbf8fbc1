"""Self-verification: one named check for each analytic result that the product claims."""
