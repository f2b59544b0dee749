"""MATPOWER cases and bare matrices, as scripts (.m) and as saved variables (.mat)."""
