"""Planning a survey by simulation.

    settings -> scenarios -> replicates -> answering

`simulate.py` goes from one end to the other. The other modules here simulate, fit and keep the replicates.
"""
