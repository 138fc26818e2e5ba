"""The weight files and logs of the course lab (TDL2048-Demo) and of TDL2048+."""
