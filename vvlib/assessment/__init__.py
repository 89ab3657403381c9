"""Program in, results out."""
