"""Results for a person at a terminal. Users' text is always a `Text`, never markup."""
