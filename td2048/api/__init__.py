"""The functions that `import td2048` offers: wiring only."""
