"""Keeps the tables that kernels need from one call to the next."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

_Planner = TypeVar("_Planner", bound=Callable[..., Any])

_LARGE = 1 << 17


def remembered(planner: _Planner) -> _Planner:
    """Cache a function whose first argument is a length. Of large plans, only the last is kept."""
    small, large = functools.lru_cache(32)(planner), functools.lru_cache(1)(planner)

    @functools.wraps(planner)
    def plan(length: int, *args: Any) -> Any:
        return (small if length <= _LARGE else large)(length, *args)

    return cast(_Planner, plan)
