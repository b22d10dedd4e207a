"""Who may use each route, written apart from the code. Each module has its area's `ROUTES`."""

PAGE, OTHER = "sends a stranger to sign in", "answers a stranger with 401"


def each(role, start, endings):
    """Routes that are not pages. A dot is the start alone."""
    return {start + end.removeprefix("."): (role, OTHER) for end in endings.split()}
