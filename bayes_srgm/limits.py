"""Sizes past which input is refused. Each is well above real use."""

from bayes_srgm.errors import DataError

FILE_BYTES = 600_000_000
UNPACKED_WORKBOOK_BYTES = 500_000_000
REPLY_BYTES = 50_000_000
CELLS = 100_000_000
ROWS = 1_000_000
COLUMNS = 5_000
PERIODS = 20_000
FAULTS = 1_000_000_000
TESTERS = 1_000
"""The time that a fit of detections takes grows as the 1.5th power of its test instances."""
STARTS = 10_000
DRAWS = 100_000
FARTHEST = 10_000
"""How many times the time tested a forecast can reach, short of infinity."""


def require_within(amount: float, limit: int, what: str, advice: str = "") -> None:
    """Raise a DataError if an amount is over its limit."""
    if amount > limit:
        raise DataError(f"Too many {what}: {amount:,.0f}, where the limit is {limit:,}. {advice}".strip())
