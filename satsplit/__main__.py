"""Runs the `satsplit` command for `python -m satsplit`."""

import sys

from satsplit.cli.main import command

if __name__ == "__main__":
    sys.exit(command())
