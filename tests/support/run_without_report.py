"""run.py for tests of where runs are trained. It leaves out the report, which takes longer than their runs."""

import sys
import types

from td2048.cli.main import main

sys.modules["td2048.cli.report_command"] = types.SimpleNamespace(report_sweep=lambda *_, **__: None)
sys.exit(main(["run", *sys.argv[1:]], program="python run.py"))
