"""The network: read from network/, or derived from GTFS feeds."""
