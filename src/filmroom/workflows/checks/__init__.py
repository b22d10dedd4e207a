"""The checks that make up the status. Each looks at one thing, and gives a finding."""
