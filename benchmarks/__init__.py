"""How fast and how small cellctl is: python -m benchmarks"""
