"""Decorators for the sampler, which works only in arrays that it is handed.

Such code needs no reference counts, and its parts need no wrapper for Python. Both take long to compile
when the arguments are tuples of many arrays.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

from cyclescope.models.kernels.compiled import kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])


def entry(function: _Function) -> _Function:
    """For what Python calls."""
    return kernel(function, _nrt=False)


def part(function: _Function) -> _Function:
    """For what only an entry or another part calls."""
    return cast(_Function, register_jitable(error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(function))
