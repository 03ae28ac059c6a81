"""What a case calls the quantities of one of its turbines."""


def numbered(name: str, suffix: str) -> str:
    """A name of the ``turbine`` model, as it is for one turbine of several.

    ``suffix`` is empty, a number, or a unit's name and a dot. ``wheel.diameter`` is then itself,
    ``wheel2.diameter`` or ``cold.wheel.diameter``; ``turbine.power`` is itself, ``expander2.power``
    or ``cold.power``. A table's name alone is treated alike.
    """
    table, dot, key = name.partition(".")
    if suffix.endswith("."):
        table = suffix[:-1] if table == "turbine" else suffix + table
    elif suffix:
        table = ("expander" if table == "turbine" else table) + suffix
    return table + dot + key


def turbine_called(suffix: str) -> str:
    """The subject of a message about the turbine."""
    return f"The turbine of {numbered('turbine', suffix)}" if suffix else "The turbine"
