"""An event's chance and strength in two climates."""
