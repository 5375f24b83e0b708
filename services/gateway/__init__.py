"""The web app, the HTTP API and the OSC remote."""
