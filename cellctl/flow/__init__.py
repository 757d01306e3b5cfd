"""A CVS's flow meter: its calibration, and standard flow from its raw signals. No I/O.

Paragraphs are those of Regulation (EU) 2017/1151, Annex XXI, Sub-Annex 5.
"""
