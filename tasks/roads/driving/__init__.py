"""Travel times on OpenStreetMap: speeds, delays, turns and turn restrictions."""
