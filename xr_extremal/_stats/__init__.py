"""Statistics on bare arrays that several topics share."""
