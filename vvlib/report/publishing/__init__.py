"""A report's folder: whose it is, what it records, and how a new report replaces it."""
