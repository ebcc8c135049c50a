"""What keeps the manual true: `make manual` runs its commands and redraws its pictures."""
