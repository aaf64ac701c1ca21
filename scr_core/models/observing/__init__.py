"""From a session's detectors, effort and detections to the probability of each history."""
