"""A program across its versions: its history, alerts and differences."""
