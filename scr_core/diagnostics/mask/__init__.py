"""Choosing a mask, and checking that the estimates do not depend on it."""
