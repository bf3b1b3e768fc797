"""Self-contact of an embedded surface: detection along a path, and a penalty on penetration."""
