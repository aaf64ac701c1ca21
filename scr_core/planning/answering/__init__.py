"""From finished replicates to figures, pictures and sentences."""
