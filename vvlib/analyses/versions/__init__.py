"""A new version against the one before: what changed, and whether live results vouch for it."""
