"""Bundled scenarios and study files."""
