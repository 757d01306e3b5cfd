"""From a register's number, as a manual prints it, to its table and its address on the wire."""

from typing import Literal

Table = Literal["holding", "input", "coil", "discrete"]
Numbering = Literal["from-0", "from-1", "modicon"]
_BY_FIRST_DIGIT: dict[int, Table] = {1: "discrete", 3: "input", 4: "holding"}
LAST_ADDRESS = 65535


def _as_modicon(number: int) -> tuple[Table, int] | None:
    digit, register = divmod(number, 100_000 if number >= 100_000 else 10_000)
    return (_BY_FIRST_DIGIT[digit], register - 1) if digit in _BY_FIRST_DIGIT and register else None


def on_the_wire(number: int, table: Table | None, numbering: Numbering | None) -> tuple[Table, int]:
    """Turn a map's register number into its table and its address on the wire.

    `table` and `numbering` are None where the map does not give them. A number with two meanings is refused.
    """
    modicon = _as_modicon(number)
    if numbering == "modicon" or (numbering is None and number > LAST_ADDRESS):
        if table == "coil" and 1 <= number <= LAST_ADDRESS + 1:
            return table, number - 1
        if modicon is None:
            raise ValueError(
                f"{number} is no Modicon number. Holding registers begin at 40001 or 400001, input registers at 30001, "
                'discrete inputs at 10001, and coils at 1 with table = "coil"'
            )
        if table not in (None, modicon[0]):
            raise ValueError(f'{number} lies in the table "{modicon[0]}", not "{table}". Leave out table')
        return modicon
    if numbering is None and modicon:
        raise ValueError(
            f"{number} may be a manual's name for {modicon[0]} address {modicon[1]}, or the address {number} itself. "
            'At the top of the file, give numbering = "modicon" for the first, or "from-0" for the second'
        )
    if numbering == "from-1" and number == 0:
        raise ValueError('there is no register 0 with numbering = "from-1". Does the manual count from 0?')
    return table or "holding", number - (numbering == "from-1")
