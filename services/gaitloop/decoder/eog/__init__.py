"""Commands from eye movements (Duvinage et al., section II.A)."""
