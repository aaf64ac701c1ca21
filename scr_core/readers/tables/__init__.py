"""One table at a time: which kind it is, which column plays which role, and its dates and coordinates."""
