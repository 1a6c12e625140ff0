"""Table 1 and Figures 1 to 7 of Turgay, Karaesmen and Örmeci (2014), recomputed.

This package uses the public interface only, so it doubles as an example.
"""
