"""Whether the model fits. A test may fit a rival to compare with, but never changes the answer."""
