"""Tickets and ready-made OD, from the inbox to the trips of each hour and train."""
