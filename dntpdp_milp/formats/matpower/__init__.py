"""MATPOWER cases, as scripts (.m) and as saved variables (.mat)."""
