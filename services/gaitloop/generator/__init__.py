"""Turns a target speed into joint trajectories, by coupled programmable central pattern generators."""
