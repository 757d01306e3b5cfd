"""From single tests to approval values, and from those to individual vehicles. No I/O."""
