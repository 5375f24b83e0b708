"""Who may do what: tokens, pairing, TLS and limits. See docs/access.md."""
