"""How many trains conventional lines, junctions and terminals can carry."""
