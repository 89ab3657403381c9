"""Step 3: what the data look like, before any test."""
