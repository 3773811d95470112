"""The default model for several variables."""

from unmask.models.several.model import Multivariate

__all__ = ["Multivariate"]
