"""Saved results, in every format that was released."""
