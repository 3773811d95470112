"""Every number of the default method that was chosen by benchmark, and not derived.

`benchmarks/ablations.py` switches each off in turn; docs/method.md gives what that costs.
"""

# The search

REFIT_REACH = 2000
"""An outlier biases a fit of n points, and so its own statistic, by a factor of up to 1 + this / n."""
SHORT_REFIT_REACH = 100
"""The same for an outlier that dies out, which cannot take the place of persistence."""
GENEROUS_SHARE = 0.55
"""The share of their cost at which outliers enter the generous start."""
HIDDEN_SHIFT_SHARE = 0.45
"""The share of its cost at which a shift is worth a refit."""
MOST_CHALLENGES = 12
"""How many rival patterns of one kind are refitted in a round."""
CHOOSE_AGAIN = 0.15
"""The model is chosen again once the pattern has moved the deviance by this much an observation."""
RUNAWAY_SHARE = 0.15
"""A pattern that creeps past this share of the series is eating the noise."""

# The threshold

PATCH_LEVEL = 0.004
"""The laxest level of test for an AO beside another. It falls in step with alpha below 0.05."""
LARGEST_DISCOUNT = 0.45
"""An AO between two others earns the discount twice, and must still pay something."""
LONGEST_RETURN = 4
"""A shift from three to this many steps after another earns the discount too, under the default noise."""
BENDING_ROWS = 20
"""Chosen orders inflate a statistic by (this / (n + 15))², and orders that are given by half as much."""
SHIFT_INFLATION = 0.15
"""The further inflation for a shift in a short series, which can take the place of estimated persistence."""
SUPPORT_SHARE = 0.6
"""The share of alpha for outliers in one variable alone, and again for those in all."""

# The treatment

LOGARITHM_PRICE = 2.0
"""What logarithms add to the criterion."""
CALENDAR_LEVEL = 0.01
"""The level of the test that admits a calendar effect."""
SMOOTHING_WIDTHS = (4.0, 10.0, 30.0, 300.0)
"""The steps over which the weights of a smooth noise scale fall by a factor of e."""
SHRINKAGE = (3.0, 12.0)
"""How many observations' worth of the overall variance each local one is given."""
WINSOR = 3.0
"""In local deviations, the most that one innovation can add to the scale of others."""
JUDGING_DEGREES = 6.0
"""Of the t distribution under which noise scales are compared."""
SCALE_PRICE = 10.0
"""What a smooth or seasonal scale adds to the criterion."""
BREAK_PRICE = 2.5
"""What a break in the variance must gain, in multiples of log n."""
SCALE_CREDIT = 2.0
"""Multiplies a scale's degrees of freedom, since its errors partly cancel over an outlier's rows."""
STRONG_EVIDENCE = 60.0
"""What heavy tails must gain beside outliers, and what any kind of noise must gain before a search."""
TAIL_DEGREES = (6.0, 3.0)
"""Of the t distributions that are tried. Adding 12 hid a day lowered by 15% in daily births."""
BRIEFEST_SHARE = 0.1
"""Under heavy tails, the share of the series over which a scale may change at the quickest."""
LONGEST_EVENT = 12
"""The steps on either side of a peak that belong to it, though no more than a 200th of the series."""
ROUTINE_EVENTS = 10
"""Where the noise is not Gaussian, a statistic that this many separate events reach is routine."""
ROUTINE_MARGIN = 1.5
"""By what factor an outlier's statistic must exceed the routine."""
ROUTINE_GAP = 3.0
"""Events whose statistics are this many times the next lower event's are never routine."""
