"""Links that open one study without an account."""
