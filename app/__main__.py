"""`python -m horae`."""

import sys

from horae.cli import main

if __name__ == "__main__":
    sys.exit(main())
