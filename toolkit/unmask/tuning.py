"""The numbers of the search and of the penalised criterion that were chosen by benchmark.

The probability model's priors stand with their parts; docs/method.md lists them. `benchmarks/ablations.py`
switches off the rules behind seven of them in turn.
"""

# The search

REFIT_REACH = 2000
"""An outlier biases a fit of n points, and so its own statistic, by a factor of up to 1 + this / n."""
SHORT_REFIT_REACH = 100
"""The same for an outlier that dies out, which cannot take the place of persistence."""
LENIENT_SHARE = 0.55
"""The share of their cost at which outliers enter the lenient start."""
HIDDEN_SHIFT_SHARE = 0.45
"""The share of its cost at which a shift is worth a refit."""
MOST_REFITS = 12
"""How many rival patterns of one kind are refitted in a round."""
CHOOSE_AGAIN = 0.15
"""The model is chosen again once the pattern has moved the deviance by this much an observation."""
RUNAWAY_SHARE = 0.15
"""A pattern that creeps past this share of the series is flagging ordinary noise."""

# The threshold

PATCH_LEVEL = 0.004
"""The laxest level of test for an AO beside another. It falls in step with alpha below 0.05."""
LARGEST_DISCOUNT = 0.45
"""An AO between two others earns the discount twice, and must still pay something."""
BENDING_ROWS = 20
"""Chosen orders inflate a statistic by (this / (n + 15))², and orders that are given by half as much."""
SHIFT_INFLATION = 0.15
"""The further inflation for a shift in a short series, which can take the place of estimated persistence."""
SUPPORT_SHARE = 0.6
"""The share of alpha for outliers in one variable alone, and again for those in all."""

# The treatment

CALENDAR_LEVEL = 0.01
"""The level of the test that admits a calendar effect."""
