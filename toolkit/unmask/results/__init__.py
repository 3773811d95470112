"""What `detect` returns, and how it is kept. Start at `findings.py`."""
