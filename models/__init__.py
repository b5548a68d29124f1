"""The mathematics: plain functions on frames and dataclasses."""
