"""The noise of a clean series: its scale over time, its tails, and what its readings show."""
