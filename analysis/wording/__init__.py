"""What every protocol needs to write its Methods from a run's log."""
