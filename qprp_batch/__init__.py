"""Quickest path reliability for whole inventories of networks, with proven bounds."""
