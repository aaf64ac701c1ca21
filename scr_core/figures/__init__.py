"""Results, turned into matplotlib figures for the window and the report alike, and charts also into SVG."""
