"""Runs a script with Ctrl-C switched on. Windows switches it off in a new group of processes."""

import ctypes
import runpy
import sys

ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
