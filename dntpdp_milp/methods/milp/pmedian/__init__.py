"""The p-median problem, which places sources and bounds minP."""
