"""Kill the live service again and again, and compare its alarms with those of an unbroken run."""
