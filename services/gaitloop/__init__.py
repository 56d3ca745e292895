"""gaitloop: drive a walking exoskeleton with EEG, EOG or EMG."""
