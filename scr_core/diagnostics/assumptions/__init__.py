"""Do the animals behave as the model assumes?"""
