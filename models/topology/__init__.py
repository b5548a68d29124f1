"""A network's sections and sides, inferred from the stations at which its trains call."""
