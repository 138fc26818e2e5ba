"""`python -m td2048` is the same as the command `td2048`."""

import sys

from td2048.cli.main import main

sys.exit(main())
