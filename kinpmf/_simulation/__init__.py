"""Individual-based simulators. They share the rates and the kin definitions with the engine, and nothing else."""
