"""From a design to a plan: each scenario laid out on the ground, with what it should yield."""
