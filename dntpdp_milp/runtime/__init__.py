"""What a running method needs: stop rules, workers, checkpoints and safe writes."""
