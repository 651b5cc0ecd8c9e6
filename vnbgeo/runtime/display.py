"""Lets a result show itself without importing the code that words and draws it.

That code, in `outputs.notebook`, registers its functions here for each kind of result.
"""

from functools import singledispatch


@singledispatch
def as_html(result: object) -> str | None:
    """With None, a notebook shows the `repr`."""
    return None


@singledispatch
def in_short(result: object) -> str:
    """What follows the name of its class in its `repr`."""
    return f"at {id(result):#x}"


class Displayed:
    """A dataclass gets the short `repr` only with `repr=False`, and otherwise lists its fields."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {in_short(self)}>"

    def _repr_html_(self) -> str | None:
        return as_html(self)
