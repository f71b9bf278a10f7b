"""The best-known fronts of Wang, Guidolin, Savic and Kapelan (2015): ends and hypervolumes.

doi:10.1061/(ASCE)WR.1943-5452.0000460. Each front was pooled from many runs of five algorithms.
"""

import moocore
import numpy as np

# The cost and resilience of each end, and the hypervolume when scaled by them.
FRONTS = {
    "two-loop": ((419_000, 0.153468), (4_400_000, 0.903805), 1.11215),
    "new-york": ((38_814_248, 0.390636), (238_254_240, 0.751623), 0.97472),
    "hanoi": ((6_195_219, 0.204128), (10_969_810, 0.353786), 1.00863),
    "modena": ((2_539_438, 0.361933), (24_818_652, 0.970315), 1.15037),
    "balerma": ((1_998_630, 0.393452), (20_065_612, 0.953443), 1.12739),
}


def share_of_published(name, costs, resiliences):
    """The hypervolume of these points, over that of the published front."""
    (least_cost, least), (most_cost, most), published = FRONTS[name]
    scaled = (costs - least_cost) / (most_cost - least_cost), (most - resiliences) / (most - least)
    return moocore.hypervolume(np.column_stack(scaled), ref=[1.1, 1.1]) / published
