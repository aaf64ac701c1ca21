"""What every layer shares: errors, findings, progress, threads, charts, arrays and whole-or-nothing writing."""
