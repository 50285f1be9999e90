"""Numbers as people read them."""


def figure(value: float | None) -> str:
    """About four significant digits, with thousands marked. A dash stands for what is undefined."""
    if value is None or value != value:
        return "-"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
