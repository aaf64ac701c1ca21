"""All the tables together: records and stations, checked, placed, dated and matched to each other."""
