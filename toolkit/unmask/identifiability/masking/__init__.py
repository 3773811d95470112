"""The masking report: which neighbouring times swamp or mask each other. Start at `subjects.py`."""
