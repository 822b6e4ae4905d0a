"""A storm's centre and structure from one Doppler radar (Jou, Deng and Chang 1996)."""
