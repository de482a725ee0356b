"""What may be bought: the table of upgrades, its checks, and what each row does to a network."""
