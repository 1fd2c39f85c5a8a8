"""What runs in a submission's own process. It imports nothing else of ratecheck, and decides nothing."""
