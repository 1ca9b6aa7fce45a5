"""Scripted and learning generator agents."""
