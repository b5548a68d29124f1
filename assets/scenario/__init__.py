"""The start of every scenario."""
