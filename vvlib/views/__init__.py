"""Results in; figures, tables and sentences out. No statistic is computed here."""
