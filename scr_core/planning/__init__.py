"""Planning a survey by simulation.

    settings -> scenarios -> running -> answering

`simulate.py` goes from one end to the other.
"""
