"""From matched data to verdicts, risks and the recommendation."""
