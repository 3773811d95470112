"""Vector ARMA models, by exact maximum likelihood."""

from unmask.models.varma.model import VARMA

__all__ = ["VARMA"]
