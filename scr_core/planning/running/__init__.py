"""Simulating, fitting and keeping the replicates of a plan."""
