"""Programs: the only reader of users' files."""
