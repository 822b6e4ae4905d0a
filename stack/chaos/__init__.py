"""`make chaos`: the deployment under kills, restarts and bad input must store what an undisturbed run does."""
