"""The web server of `cardiobus study`. It has the gateway's access rules, none of its routes, and no bus."""
