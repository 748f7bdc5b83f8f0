"""`python -m satsplit`."""

import sys

from satsplit.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
