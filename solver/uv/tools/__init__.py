"""The UV tools on arrays, one file each."""
