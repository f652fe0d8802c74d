"""`python -m latticesim`."""

import sys

from latticesim.cli import main

if __name__ == "__main__":
    sys.exit(main())
