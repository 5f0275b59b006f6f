"""Campaigns: drawing cases, running them over lanes and workers, and storing them."""
