import sys

from td2048.cli.main import main

sys.exit(main())
