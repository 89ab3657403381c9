"""`python -m vvlib` is `vv`."""

from vvlib.cli import main

if __name__ == "__main__":
    main()
