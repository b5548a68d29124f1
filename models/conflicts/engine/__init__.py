"""The scheduling engine. It knows operations and lanes, and nothing of stations or DISPLIB."""
