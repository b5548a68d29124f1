"""A rule of thumb that ignores the mix, the stations and the signals' real headways. For comparison only."""

OPERATING_HOURS = 16.8


def block_factor(blocks: int) -> float:
    return 1 + 0.1 * (blocks - 2)


def trains_per_day(up_min: float, down_min: float, blocks: int, tracks: int) -> float:
    """Both directions together."""
    return 1440 / ((up_min + down_min) / 2 + 1.5) * 0.7 * block_factor(blocks) * tracks
