"""The operator's campaign: every route and setting, in any order, from two clients, among faults."""
