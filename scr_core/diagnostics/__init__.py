"""Checks of a fit, each ending in a verdict, and the choice of mask.

`review.py` lists the checks and runs them. They are grouped by what they ask, in `evidence`, `mask`,
`assumptions` and `bayes`. The other modules here are the tools that they share.
"""
