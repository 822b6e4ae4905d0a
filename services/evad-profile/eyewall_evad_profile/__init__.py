"""Wind, divergence and vertical motion over a radar (Deng and Jou 1995)."""
