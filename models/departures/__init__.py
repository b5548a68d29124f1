"""When recorded trips began, and on which trains."""
