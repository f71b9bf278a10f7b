def draw(rng, counts, tries):
    return rng.integers(counts, size=(tries, 10, len(counts))).max(axis=0)
