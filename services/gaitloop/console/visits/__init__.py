"""Participants, their visits, and what each visit leaves behind."""
