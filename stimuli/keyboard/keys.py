"""What a key is called, whatever the layout."""

from __future__ import annotations

from collections.abc import Collection

# The digits and letters of a US keyboard, by the PC's scan codes.
_ROWS = {0x02: "1234567890", 0x10: "qwertyuiop", 0x1E: "asdfghjkl", 0x2C: "zxcvbnm"}
US_PLACES = {first + i: name for first, row in _ROWS.items() for i, name in enumerate(row)}


class Key(str):
    """A key's name, such as `space`, `a` or `1`."""

    time: float
    """When it went down, on the session's clock."""
    other_names: tuple[str, ...]
    """What the layout calls it, such as `ф` for `a`, or `left` for the keypad's `4`."""

    def __new__(cls, name: str, time: float = 0.0, other_names: tuple[str, ...] = ()) -> Key:
        key = super().__new__(cls, name)
        key.time, key.other_names = time, other_names
        return key

    def among(self, names: Collection[str]) -> str | None:
        """The first of this key's names that is one of `names`."""
        return next((own for own in (str(self), *self.other_names) if own in names), None)


def symbol_name(symbol: int | None) -> str:
    """PsychoPy's name for one of pyglet's key symbols, less `num_`. Empty if it has none."""
    from pyglet.window import key

    name = key._key_names.get(symbol, "").lower().removeprefix("num_").lstrip("_")
    return "return" if name == "enter" else name
