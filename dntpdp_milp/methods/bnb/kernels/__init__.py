"""The depth-first branch and bound over sets of new lines. docs/proofs.md argues each bound."""
