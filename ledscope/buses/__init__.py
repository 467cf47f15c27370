"""Edges to messages. Every decoder takes blocks, and none cares where they are cut."""
