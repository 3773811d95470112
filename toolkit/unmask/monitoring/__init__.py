"""A sequential alarm for new rows: `innovations.py` whitens them, and `chart.py` sums the evidence."""

from unmask.monitoring.monitor import Monitor

__all__ = ["Monitor"]
