"""A program across its versions: its history, alerts, differences and rankings."""
