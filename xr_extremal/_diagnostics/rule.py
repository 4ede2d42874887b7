"""A diagnostic, as one record: what it computes, where it cuts, what it flags, and why."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, ParamSpec

import numpy as np

from .._arrays import Ints, Mask
from .._flags import Flag

_Inputs = ParamSpec("_Inputs")

#: Every rule, by name. The manual's table of flags is written from this.
RULES: dict[str, "Rule[...]"] = {}


@dataclass(eq=False)
class Rule(Generic[_Inputs]):
    """Calling it gives ``flag`` where ``test`` holds, and 0 elsewhere."""

    test: Callable[_Inputs, Mask]
    flag: Flag
    source: str  # of the cut-offs: a derivation, a citation or a study

    @property
    def name(self) -> str:
        return self.test.__name__

    @property
    def cutoffs(self) -> Mapping[str, float]:
        return inspect.getfullargspec(self.test).kwonlydefaults or {}

    @property
    def finding(self) -> str:
        """The first paragraph of the test's docstring, with the cut-offs filled in."""
        summary = (inspect.getdoc(self.test) or "").partition("\n\n")[0]
        return " ".join(summary.split()).format(**self.cutoffs)

    def __call__(self, *args: _Inputs.args, **kwargs: _Inputs.kwargs) -> Ints:
        return np.where(self.test(*args, **kwargs), self.flag.value, 0)


def rule(flag: Flag, source: str) -> Callable[[Callable[_Inputs, Mask]], Rule[_Inputs]]:
    """Make a rule of a test whose keyword-only defaults are its cut-offs.

    Its docstring tells the user what was found, and may name those, as in ``{least}``.
    """

    def declare(test: Callable[_Inputs, Mask]) -> Rule[_Inputs]:
        declared = Rule(test, flag, source)
        if RULES.setdefault(declared.name, declared) is not declared:
            raise TypeError(f"The rule {declared.name!r} is declared twice.")
        return declared

    return declare
