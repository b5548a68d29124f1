"""DISPLIB, the public benchmark of train dispatching."""
