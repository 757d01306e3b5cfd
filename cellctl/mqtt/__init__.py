"""Watching cells over MQTT. No message can command a cell."""
