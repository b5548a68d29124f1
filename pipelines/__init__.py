"""Entry points: the command line and the Dagster definitions."""
