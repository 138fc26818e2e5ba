"""`python run.py ARGS` is `td2048 run ARGS`. See `python run.py --help`."""

import sys

from td2048.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]], program="python run.py"))
