"""Walking against idling, from the spectra of sustained imagery or movement (Do et al. 2013)."""
