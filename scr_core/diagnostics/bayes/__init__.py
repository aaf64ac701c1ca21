"""The checks that only a Bayesian fit needs."""
