"""The methods of Li et al. (2024). None of them proves anything."""
