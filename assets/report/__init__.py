"""The HTML report of each month and scenario."""
