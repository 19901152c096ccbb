"""A run's numbers as text, and text that the run reads back."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from sobit.execution.places import running_place
from sobit.execution.unchanged.operands import mapped
from sobit.execution.unchanged.values import Value

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session

_FIXED_POINT = re.compile(r"%?\d*\.(\d+)f")


class Texts:
    """Printing is harmless, but `float(f"{x:.3f}")` is a way to round, and is measured as one."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._last: tuple[Value, str, str] | None = None
        self._has_written = False

    def wrote(self, x: Value, spec: str, text: str) -> str:
        """Take note that a value was formatted, and return the text."""
        self._last, self._has_written = (x, spec, text), True
        return text

    def interpolated(self, template: Any, values: Any) -> Any:
        """Do `template % values`."""
        text = template % self.shown(values)
        return self.wrote(values, template, text) if isinstance(values, Value) else text

    def shown(self, thing: Any) -> Any:
        """Return something to be printed or drawn, with plain floats for its values."""

        def nearest(leaf: Any) -> Any:
            if isinstance(leaf, dict):
                return {key: mapped(item, nearest) for key, item in leaf.items()}
            leaf = self._session.pairs.current(leaf) if type(leaf) is np.ndarray else leaf
            self._has_written |= isinstance(leaf, Value)
            return leaf.nearest() if isinstance(leaf, Value) else leaf

        return mapped(thing, nearest)

    def source(self, text: Any) -> Any:
        """Return the number that was just written as `text`, if it was; else None."""
        if self._last and isinstance(text, str) and text == self._last[2]:
            x, spec, _ = self._last
            if places := _FIXED_POINT.fullmatch(spec):
                return round(x, int(places[1]))
            if spec in ("", "%r", "%s"):
                return x
        return None

    def parsed(self, plain: Any) -> Any:
        """Take note that the code read floats from other text, and return them. They are data."""
        if self._has_written and np.isfinite(plain).any():
            reason = "a float is read from text, which may be a number that the run wrote"
            self._session.findings.unmeasured.setdefault(running_place(), reason)
        return plain
