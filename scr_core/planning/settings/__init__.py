"""The design file: its schema, loading and saving, and the settings that it varies."""
