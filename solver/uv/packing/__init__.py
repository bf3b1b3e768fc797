"""Packing: moving, rotating and scaling islands so that they fill tiles without overlapping.

`atlas` is the entry, and `search` combines the three methods: bottom-left fill, overlap
minimisation and compaction.
"""
