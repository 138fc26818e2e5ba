"""The command line. `arguments.py` declares the commands, and each has a module that calls the other layers."""
