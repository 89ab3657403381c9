"""Each statistic's estimate, and the draws for its risks. They take arrays, never a program."""
