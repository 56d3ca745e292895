"""Random fault schedules against all the real services, on the simulated clock."""
