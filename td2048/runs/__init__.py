"""The run layer: what a run is, how it is trained, and how it is stored."""
