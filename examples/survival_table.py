"""Which conclusions survive for which family of sets? Prints the table in docs/theory.md."""

from robustdp import theory

CONCLUSIONS = {
    "interchange": "interchange",
    "concave": "theorem2",
    "thresholds": "thresholds",
    "one choice": "theorem3",
    "nondecreasing": "theorem4.1",
    "supermodular": "theorem4.3",
    "monotone in t": "monotone_thresholds",
}
FAMILIES = [
    "interval",
    "rising_weights",
    "reward_weights",
    "linear_constraint",
    "ellipsoid",
    "free_storage",
    "steady_production",
    "production",
    "production_ellipsoid",
    "state_dependent",
]

if __name__ == "__main__":
    print(f"| Family | {' | '.join(CONCLUSIONS)} |\n|---|{'---|' * len(CONCLUSIONS)}")
    for family in FAMILIES:
        searches = [theory.search(claim, family, trials=1000) for claim in CONCLUSIONS.values()]
        cells = [
            "**fails**" if s.found else "unclear" if s.unconfirmed else "none" for s in searches
        ]
        print(f"| `{family}` | {' | '.join(cells)} |", flush=True)
