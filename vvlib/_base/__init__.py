"""What every part shares: errors, phrases, blocks, figures and results."""
