"""Numbers as people read them."""


def figure(value: float | None, digits: int = 4) -> str:
    """To so many significant digits, but with every digit of a whole count."""
    if value is None:
        return "n/a"
    if 10 ** (digits - 1) <= abs(value) < 1e15:
        return f"{value:,.0f}"
    mantissa, _, exponent = f"{value + 0.0:,.{digits}g}".partition("e")
    if exponent and 0 < int(exponent) < 15:
        return f"{value:,.0f}"
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def reproduction_figure(value: float | None, digits: int = 3) -> str:
    """With as many digits as it takes to show which side of 1 it is on."""
    while value is not None and figure(value, digits) == "1" and abs(value - 1) > 1e-9:
        digits += 1
    return figure(value, digits)


def percent(share: float) -> str:
    """Never rounded up to everyone, or down to no one."""
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{100 * share:.0f}%" if share >= 0.095 else f"{figure(100 * share, 2)}%"


def chance(share: float) -> str:
    """A finite number of runs never shows that something is certain, or impossible."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def eigenvalue(value: complex) -> str:
    return figure(value.real) + (f" ± {figure(abs(value.imag))}i" if value.imag else "")


def duration(length: float, unit: str) -> str:
    return f"{figure(length)} {unit}{'' if length == 1 else 's'}"
