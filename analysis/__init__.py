"""Results as tables and figures. docs/reports.md lists the functions meant for notebooks."""
