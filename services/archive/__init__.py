"""The archive: a sender that uploads finished recordings, and the inbox that a gateway receives them in."""
