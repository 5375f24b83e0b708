"""Alerts: rules turn episodes into messages, which wait in an outbox until apprise has delivered them."""
