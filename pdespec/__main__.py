"""`python -m pdespec`."""

import sys

from pdespec.cli import main

sys.exit(main())
