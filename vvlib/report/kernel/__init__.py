"""The IPython kernel in which a program is analysed and its notebooks run."""
