"""Station tracks and capacity, for each month, each scenario and each case file."""
