"""program.yaml: its keys, their validation, and the region that they describe."""
