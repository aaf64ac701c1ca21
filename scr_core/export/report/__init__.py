"""The report on an analysis: its page, its tables and its methods section."""
