"""The default method. `method.py` has its steps, in the order of docs/method.md."""
