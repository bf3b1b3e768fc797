"""The flesh around some joints in one pose, solved as a solid with bones and contact."""
