"""Are the data enough for this model?"""
