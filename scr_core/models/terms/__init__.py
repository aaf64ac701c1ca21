"""From a formula to a design matrix, and back to the values that are reported."""
