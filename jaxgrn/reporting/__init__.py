"""HTML: what a notebook shows of a network or a certificate, and the report."""
