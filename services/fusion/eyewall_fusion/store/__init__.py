"""Fusion's state, in SQLite or PostgreSQL."""

from eyewall_fusion.store.records import Latest, Setback, SiteStatus, StoredFix
from eyewall_fusion.store.store import Store

__all__ = ["Latest", "Setback", "SiteStatus", "Store", "StoredFix"]
