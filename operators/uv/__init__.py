"""The UV tools."""
