"""Results, turned into matplotlib figures for the window and the report alike."""
