"""Which records and stations belong to each session, and when it took place."""
