"""Modbus, CAN and serial clients, one file for each device."""
