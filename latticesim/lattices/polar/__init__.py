"""Nested Construction A lattices from polar codes over F_p, searched by list decoding."""
