"""Reads a pickle as plain data, so that it does not matter where its classes are now."""

import io
import pickle
from typing import Any

_OWN_PACKAGES = ("components", "engine")


def unpickle_as_plain(content: bytes) -> Any:
    """Each of this project's objects, as release 0.1 stored them, becomes a dict of its fields."""
    return _PlainUnpickler(io.BytesIO(content)).load()


class _PlainUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        is_own = module.partition(".")[0] in _OWN_PACKAGES
        return _Fields if is_own else super().find_class(module, name)


class _Fields(dict[str, Any]):
    def __setstate__(self, state: dict[str, Any]) -> None:
        """Of a Pydantic model only what was given, so that validation fills in today's defaults."""
        if (given := state.get("__pydantic_fields_set__")) is not None:
            state = {name: value for name, value in state["__dict__"].items() if name in given}
        self.update(state)
