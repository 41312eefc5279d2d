"""Campaigns of trackers, profiles and seeds."""
