"""The analyses: for each subject, its numbers, its words and its figure."""
