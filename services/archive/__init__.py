"""The archive: a sender that uploads finished recordings, and the gateway's routes that receive them."""
