"""The analyses of single runs, which `built_in` declares."""
