"""The dynamic recurrent neural network: from EMG or EEG to leg angles and gait phase."""
