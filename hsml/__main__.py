"""`python -m hsml` is the `hsml` command."""

import sys

from hsml.cli import main

if __name__ == "__main__":
    sys.exit(main())
