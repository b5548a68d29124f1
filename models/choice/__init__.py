"""Which train each passenger takes, and the fit of that choice to real loads."""
