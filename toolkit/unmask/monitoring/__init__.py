"""New rows. `check.py` tests them once; `innovations.py` whitens them for the alarm of `chart.py`."""

from unmask.monitoring.check import check_table
from unmask.monitoring.monitor import Monitor

__all__ = ["Monitor", "check_table"]
