"""Conflicts and their resolution."""
