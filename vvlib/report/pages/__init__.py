"""The HTML pages of a report, of a portfolio and of a ranking."""
