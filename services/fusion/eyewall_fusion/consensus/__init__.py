"""From a storm's recent fixes to its analysis. Nothing here knows of the database."""
