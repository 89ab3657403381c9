"""Step 2: whether the trials cover the intended use, and are enough."""
