"""`python -m riccatigen` is the command generate-solver."""

import sys

from riccatigen._cli import main

sys.exit(main())
