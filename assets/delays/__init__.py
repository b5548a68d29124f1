"""Live boards, the disturbances fitted to them, and the punctuality of a scenario."""
