"""Every order of the operator's actions, restarts, time and permits, on the real safety logic."""
