"""The ways in which a collection holds its series: a mapping, a long table or an xarray object."""

from typing import Any

import pandas as pd

from unmask.batch.layouts.base import Layout, Roles
from unmask.batch.layouts.cube import Cube
from unmask.batch.layouts.long_table import LongTable
from unmask.batch.layouts.mapping import Members
from unmask.data.containers import is_xarray
from unmask.data.other_frames import to_pandas
from unmask.errors import InputError


def layout_of(data: Any, roles: Roles, like: Layout | None = None) -> Layout:
    """New data must be `like` the history."""
    frame, library = to_pandas(data, one_model=False)
    kind = LongTable if isinstance(frame, pd.DataFrame) else Cube if is_xarray(data) else Members
    if like is not None and not isinstance(like, kind):
        raise InputError(
            f"The new data must be {like.title}, as the history is, not a {type(data).__name__}."
        )
    if kind is LongTable:
        return LongTable(data, frame, library, roles)
    return Cube(data, roles) if kind is Cube else Members(data, roles)
