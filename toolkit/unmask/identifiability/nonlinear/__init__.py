"""What could be found under GARCH, INGARCH and nonlinear models, by simulation."""
