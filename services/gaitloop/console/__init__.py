"""The one HTTP front door."""
