"""What GARCH, INGARCH and the nonlinear autoregressions share: each is a recursion on its own past.

A family only linearises its recursion and runs it forwards. Fitting, score tests, the bootstrap and the
`Problem` are built on that here, always for a batch of series, so that a bootstrap spends no time in Python.
The files build on each other in this order: filters, linearisation, design and scoring, recursion,
likelihood, bootstrap, fit, process, family.

A *disturbance* is what outliers of any type add at one time. A *shift* is a level shift and nothing else. A
*point* is the parameters followed by the outliers' sizes.
"""
