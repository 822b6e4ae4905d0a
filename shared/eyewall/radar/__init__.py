"""The radar volume that four services share: its arrays, its geometry and its wire form."""
