"""Pictures of results: an interactive page, and figures for print."""
