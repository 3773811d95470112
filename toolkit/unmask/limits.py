"""Sizes past which unmask refuses at once, before it takes the memory."""

MAX_FILE_BYTES = 2 * 1024**3
MAX_FILE_COLUMNS = 100_000
MAX_LENGTH = 20_000_000
MAX_VARIABLES = 200
MAX_VALUES = 60_000_000
MAX_STATE = 2_000
"""The longest lag, differences included, times the number of variables."""
MAX_REGRESSION = 50_000_000
"""The length times the square of the number of variables times the regressors and Fourier terms."""
