"""Results for people to read: one wording, shown in the terminal, on a page and in figures."""
