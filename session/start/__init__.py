"""From a command line or the start dialog to a finished report."""
