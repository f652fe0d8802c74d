"""The link on real bits: its plan, and the users, stations and processor that follow it."""
