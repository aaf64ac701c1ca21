"""From each session's records and effort to the detections and animals of a Survey."""
