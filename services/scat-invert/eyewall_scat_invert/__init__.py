"""Ocean winds through rain from a scatterometer (Zhang et al. 2010)."""
